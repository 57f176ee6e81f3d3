defaults:
  - _self_
  - process: voronoi
  - scene: default
  - descriptor: wph
  - schedule: multiscale
  - evaluator: default
  - tracking: mlflow
  - model: ergodic
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# Every process has these keys. They do not reach its constructor.
process:
  window: [0, 1, 0, 1]  # xmin, xmax, ymin, ymax, or a polygon file
  periodic: true
  seed: null  # fixes a simulated observation; null follows `seed`
  replicates: 1  # draws of a simulated process, pooled into one model

seed: 0  # fixes a simulated observation, the true samples and every sample
samples: 5  # up to 100,000; 0 draws the observation only
out: null  # the run's folder, or the parent of a sweep's; null is under outputs/runs
fresh: false  # true makes a run anew, and keeps the old folder beside it
report: true  # false draws no pictures and no report
workers: 1  # processes: they share a sweep's jobs, or one run's samples
threads: 1  # for each worker
isolate: true  # false keeps a sweep with one worker in the calling process, as a debugger needs
objective: null  # the metric, or list of metrics, that a job returns to a search
device: auto  # cpu, cuda, or auto for a GPU if there is one
variability: none  # how samples vary; a model may choose another
budget: null  # the most iterations of a sample in all, shared among the stages as the schedule shares them
snapshots: 0  # frames of each descent to keep

hydra:  # the run folder is the record, so Hydra saves nothing of its own
  output_subdir: null
  job: {name: ppgd, chdir: false}
  run: {dir: outputs/runs}
  sweep: {dir: outputs/runs, subdir: ""}
