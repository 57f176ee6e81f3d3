# Whether samples copy the observation or each other, or follow its layout.
novelty:
  _target_: ppgd.evaluation.Novelty
  references: 5
