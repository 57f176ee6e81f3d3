# @package _global_
# A near-copy of the observation, up to a translation. For new patterns use ergodic or refined.
defaults:
  - override /descriptor: wph_full
  - override /schedule: reconstruction
