# Every scale at once, at the finest blur. With a full-scale descriptor it stalls in a shallow minimum.
defaults:
  - start: uniform
  - optimiser: null
  - finish: null
  - _self_

_target_: ppgd.synthesis.Schedule
stages:
  blur_half: {level: 0, blur: 0.5, iterations: 940, optimiser: auto, weights: {descriptor: 1}}
jitter: auto
marks: arrange
tiles: 6
trend_weight: 0.5  # in every stage, of the term that holds a scene's trend
hold_weight: 0.6  # and of the two that match the distances to a held type
