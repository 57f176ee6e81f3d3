# The start and the first stages of `refined` set the layout; a denoiser then forms the shapes.
defaults:
  - refined
  - override finish: denoise
  - _self_

stages: {geometry: null, polish: null, sharpening: null, straightening: null}
