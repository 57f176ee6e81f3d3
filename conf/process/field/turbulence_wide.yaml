# Four times the area of the same flow, so its eddies look half as large.
defaults:
  - turbulence
  - _self_

resolution: 512
side: 6.283185307179586
