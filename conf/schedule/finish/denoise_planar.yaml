# The denoiser, in the plane only. In space, with so few lessons, it thickens filaments.
defaults:
  - denoise
  - _self_

denoise:
  in_space: false
