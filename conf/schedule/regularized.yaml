# A longer multiscale schedule, with a penalty on straying from the start. Copying is decided in the coarse
# stages; in the fine ones a strong penalty would only harm the geometry, so its weight falls.
defaults:
  - multiscale
  - /descriptor@terms.penalty: sliced_wasserstein
  - _self_

stages:
  blur_32: null
  blur_16: null
  blur_8: {blur: 1, iterations: 100, rate: 0.1, stretch: 1, weights: {penalty: 1}}
  blur_4: {blur: 1, iterations: 100, rate: 0.1, stretch: 1, weights: {penalty: 1}}
  blur_2: {blur: 1, iterations: 100, rate: 0.1, stretch: 1, weights: {penalty: 0.001}}
  blur_1: {blur: 1, iterations: 60, rate: 0.1, stretch: 1, weights: {penalty: 0.001}}
  blur_half: {blur: 0.5, iterations: 40, rate: 0.1, stretch: 1, weights: {penalty: 0.001}}
