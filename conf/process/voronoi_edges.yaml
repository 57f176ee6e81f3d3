# A cosmic web: `voronoi` in the unit cube.
defaults:
  - voronoi
  - _self_

window: [0, 1, 0, 1, 0, 1]
