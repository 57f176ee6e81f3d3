# Every evaluator in its quick form: the near critic alone, and a topology that needs no thinning.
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
topology:
  complex: alpha
  metric: sliced
  thinning: null
