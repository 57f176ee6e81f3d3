# Every evaluator in its quick form: the near critic alone, and only large patterns thinned.
defaults:
  - critic
  - trend
  - fidelity
  - novelty
  - marks
  - topology
  - functions
  - spectrum
  - _self_

critic:
  steps: 0
  views: 8000
  trees: 50
fidelity:
  references: 10
  thinning: 4000
functions:
  thinning: 4000
topology:
  complex: alpha
  metric: sliced
  thinning: 4000
