# WPH with its grid taken from the data, and every scale given the same weight.
defaults:
  - wph
  - _self_

N: auto
normalise: true
compress: 0.3
border: mask
