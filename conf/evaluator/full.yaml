# Every evaluator, with 40 true samples for a steadier verdict, and the paper's exact topology.
defaults:
  - fidelity
  - novelty
  - marks
  - topology
  - functions
  - spectrum
  - _self_

fidelity:
  references: 40
novelty:
  references: 20
functions:
  references: 40
spectrum:
  references: 40
