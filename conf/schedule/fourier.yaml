# One stage and no jitter: for a descriptor that has no grid.
_target_: ppgd.synthesis.Schedule
start: uniform
stages:
  spectrum: {iterations: 500, optimiser: auto, weights: {descriptor: 1}}
jitter: 0
marks: arrange
tiles: 6
