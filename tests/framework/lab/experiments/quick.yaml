# @package _global_
defaults:
  - override /process: few
  - override /model: instant
  - override /evaluator: none

samples: 2
isolate: false
