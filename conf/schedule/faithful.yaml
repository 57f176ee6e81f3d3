# `refined`, with more effort: the denoiser learns four times as long, and can then start from more noise.
defaults:
  - refined
  - override finish: denoise
  - _self_

finish:
  denoise: {lessons: 3600, passes: 600, fewest_points: 100, most_noise: 0.6, steps: 90}
