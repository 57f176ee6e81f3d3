# The multiscale schedule, with the power spectrum as a second term. That holds the fine scales, so no jitter.
defaults:
  - multiscale
  - /descriptor@terms.fourier: fourier
  - _self_

stages:
  blur_1: {weights: {fourier: 0.001}}
  blur_half: {weights: {fourier: 0.001}}
jitter: 0
