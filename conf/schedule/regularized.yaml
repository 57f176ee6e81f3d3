# The multiscale schedule, with a penalty on straying from the start. Copying is decided in the coarse
# stages; in the fine ones a strong penalty would only harm the geometry, so its weight falls.
defaults:
  - multiscale
  - /descriptor@terms.penalty: sliced_wasserstein
  - _self_

stages:
  blur_32: null
  blur_16: null
  blur_8: {weights: {penalty: 1}}
  blur_4: {weights: {penalty: 1}}
  blur_2: {weights: {penalty: 0.001}}
  blur_1: {weights: {penalty: 0.001}}
  blur_half: {weights: {penalty: 0.001}}
