defaults:
  - _self_
  - process: voronoi
  - descriptor: wph
  - schedule: multiscale
  - evaluator: default
  - tracking: mlflow
  - model: ergodic
  - experiment: null

seed: 0
samples: 5
out: null
workers: 1
threads: 1
device: auto
variability: none
