# @package _global_
# 39 samples of one pattern from each null model, for `ppgd test` and benchmarks/null_models.py. 4 jobs.
# On a file: ppgd synth FILE --window W experiment=null_models
# shift needs a rectangle: in a polygon, add model=uniform,thomas_fit,refined
defaults:
  - override /process: thomas
  - override /evaluator: none

samples: 39

hydra:
  sweeper:
    params:
      model: uniform,shift,thomas_fit,refined
