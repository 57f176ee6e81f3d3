# WPH at the paper's full scale, log2(N) - 2.
defaults:
  - wph_full
  - _self_

J: wide
