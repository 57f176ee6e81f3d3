# The multiscale schedule by plain gradient descent, with a line search, in place of L-BFGS.
defaults:
  - multiscale
  - _self_

stages:
  blur_32: {optimiser: gradient}
  blur_16: {optimiser: gradient}
  blur_8: {optimiser: gradient}
  blur_4: {optimiser: gradient}
  blur_2: {optimiser: gradient}
  blur_1: {optimiser: gradient}
  blur_half: {optimiser: gradient}
