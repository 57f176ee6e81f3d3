# Every evaluator, with the quick form of topology, which needs no thinning.
defaults:
  - fidelity
  - novelty
  - marks
  - topology
  - functions
  - spectrum
  - _self_

topology:
  complex: alpha
  metric: sliced
  thinning: null
