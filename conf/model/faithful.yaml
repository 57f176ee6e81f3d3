# @package _global_
# A denoiser learnt from the observation: minutes to fit, once, for the samples that are hardest to tell apart.
defaults:
  - override /descriptor: wph_adaptive
  - override /schedule: faithful
