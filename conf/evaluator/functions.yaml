# K, L, pair correlation, G, F and J, and how much samples vary.
functions:
  _target_: ppgd.evaluation.SummaryFunctions
  reach: 6 # mean spacings
  references: 10
  thinning: null # or how many points of a larger pattern to count pairs round
