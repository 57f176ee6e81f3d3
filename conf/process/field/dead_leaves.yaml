# Transparent dead leaves.
defaults:
  - grain: disc
  - colour: uniform
  - _self_

_target_: ppgd.fields.DeadLeaves
alpha: ${plane_or_space:0.7,1}  # 1 is opaque; [low, high] gives each leaf its own
precision: 1.0e-3  # the largest error at any pixel, in the colours' units
resolution: ${plane_or_space:512,64}
