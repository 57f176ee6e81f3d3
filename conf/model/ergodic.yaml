# @package _global_
# The paper's model: new patterns with the observation's WPH covariances.
defaults:
  - override /descriptor: wph
  - override /schedule: multiscale
