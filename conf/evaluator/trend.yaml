# The share of points in the half of the window where the observation is denser.
trend:
  _target_: ppgd.evaluation.Trend
  references: 10
