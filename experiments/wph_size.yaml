# @package _global_
# How rich the descriptor must be: scales × angles × the gap between scales. 18 jobs.
samples: 3

hydra:
  sweeper:
    params:
      descriptor.J: 3,4,5
      descriptor.L: 4,8
      descriptor.delta_j: 0,1,2
