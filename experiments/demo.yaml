# @package _global_
# What `make` runs: two new patterns like one Voronoi pattern, and their evaluation.
defaults:
  - override /process: voronoi
  - override /model: refined

samples: 2
