# WPH at the paper's full scale, log2(N) - 2 for N=128.
defaults:
  - wph_full
  - _self_

J: 5
