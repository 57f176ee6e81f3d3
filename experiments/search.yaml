# @package _global_
# Optuna looks for the descriptor and blur that suit a pattern. 16 jobs; it needs pip install 'ppgd[search]'.
defaults:
  - override /evaluator: fidelity
  - override /hydra/sweeper: optuna

samples: 3
objective: fidelity/gap_worst

hydra:
  sweeper:
    direction: minimize
    n_trials: 16
    n_jobs: 2  # trials in a batch
    max_failure_rate: 1  # a job that fails does not end the search
    sampler:
      seed: 0  # the same command tries the same jobs, so it resumes
      n_startup_trials: 6
    params:
      descriptor.J: range(2,5)  # Optuna includes the upper end
      descriptor.L: choice(4,8)
      descriptor.delta_j: range(0,2)
      schedule.stages.blur_half.blur: interval(0.3,1)
