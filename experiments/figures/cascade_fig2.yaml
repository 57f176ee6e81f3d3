# @package _global_
# Cascades with other kernels than the cone, at one τ(2).
defaults:
  - figures/_common
  - _self_
  - override /process: cascade

samples: 0
process:
  field:
    tau2: -0.16

hydra:
  sweeper:
    params:
      process.field.kernel: square,bump,ellipse
