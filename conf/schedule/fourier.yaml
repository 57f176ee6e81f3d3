# For a descriptor that has no grid, so no jitter. The lowest frequencies go first: beside the high ones,
# which are far stiffer, they hardly move.
defaults:
  - /descriptor@terms.low_frequencies: fourier
  - start: uniform
  - optimiser: null
  - finish: null
  - _self_

_target_: ppgd.synthesis.Schedule
terms:
  low_frequencies: {frequencies: 16}
stages:
  layout: {iterations: 60, optimiser: auto, weights: {low_frequencies: 1}}
  spectrum: {iterations: 400, optimiser: auto, weights: {descriptor: 1}}
jitter: 0
marks: arrange
tiles: 6
trend_weight: 0.5  # in every stage, of the term that holds a scene's trend
hold_weight: 0.6  # and of the two that match the distances to a held type
