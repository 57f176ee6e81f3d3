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
  thinning: 3000
functions:
  thinning: 3000
topology:
  complex: alpha
  metric: sliced
  thinning: 3000
