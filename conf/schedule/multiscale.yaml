# The paper's blurs, with the coarse stages on coarse grids. Stages blurred past 2^(J-2) pixels are left out.
defaults:
  - start: uniform
  - optimiser: null
  - finish: null
  - _self_

_target_: ppgd.synthesis.Schedule
stages:
  blur_32: {level: 5, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_16: {level: 4, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_8: {level: 3, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_4: {level: 2, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_2: {level: 1, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_1: {level: 0, blur: 1, iterations: 60, optimiser: auto, weights: {descriptor: 1}}
  blur_half: {level: 0, blur: 0.5, iterations: 40, optimiser: auto, weights: {descriptor: 1}}
jitter: auto  # pixels each way; auto mends the spectrum. An observation with a hard core gets none
marks: arrange
tiles: 6
trend_weight: 0.5  # in every stage, of the term that holds a scene's trend
hold_weight: 0.6  # and of the two that match the distances to a held type
