# @package _global_
# One descriptor under each schedule, on three observations. 9 jobs.
samples: 3

hydra:
  sweeper:
    params:
      schedule: paper,multiscale,refined
      seed: 0,1,2
