# Eight families of statistics, against true samples and against uniform points.
fidelity:
  _target_: ppgd.evaluation.Fidelity
  references: 20
  uniform: 5
  thinning: null # or how many points of a larger pattern to measure
