# Whether the observation is denser on one side, and whether the samples keep that.
trend:
  _target_: ppgd.evaluation.Trend
  references: 10
