# The schedule as the paper gives it: every stage on the finest grid, from a blur of 2^(J-2) pixels down.
defaults:
  - start: uniform
  - optimiser: null
  - finish: null
  - _self_

_target_: ppgd.synthesis.Schedule
stages:
  blur_32: {level: 0, blur: 32, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_16: {level: 0, blur: 16, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_8: {level: 0, blur: 8, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_4: {level: 0, blur: 4, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_2: {level: 0, blur: 2, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_1: {level: 0, blur: 1, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
  blur_half: {level: 0, blur: 0.5, iterations: 100, optimiser: lbfgs, weights: {descriptor: 1}}
jitter: auto  # pixels each way; auto mends the spectrum. An observation with a hard core gets none
marks: arrange
tiles: 6
trend_weight: 0.5  # in every stage, of the term that holds a scene's trend
hold_weight: 0.6  # and of the two that match the distances to a held type
