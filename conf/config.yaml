defaults:
  - _self_
  - process: voronoi
  - descriptor: wph
  - schedule: multiscale
  - evaluator: default
  - tracking: mlflow
  - model: ergodic
  - experiment: null

# Every process has these two keys. They make its window, and do not reach its constructor.
process:
  window: [0, 1, 0, 1]  # xmin, xmax, ymin, ymax, or a polygon file
  periodic: true

seed: 0
samples: 5  # 0 draws the observation only
out: null  # the run's folder, or the parent of a sweep's; null is under outputs/runs
workers: 1  # processes: they share a sweep's jobs, or one run's samples
threads: 1  # for each worker
device: auto
variability: none
