# The Gaussian field that normalised dead leaves tend to as they become clear.
defaults:
  - grain: disc
  - _self_

_target_: ppgd.fields.GaussianLimit
resolution: ${plane_or_space:512,64}
contrast: 1  # the intensity is in proportion to exp(contrast × field)
