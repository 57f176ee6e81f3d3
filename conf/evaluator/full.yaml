# Every evaluator, with both critics, 40 true samples for a steadier verdict, and the paper's exact topology.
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
  references: 20
fidelity:
  references: 40
novelty:
  references: 20
functions:
  references: 40
spectrum:
  references: 40
