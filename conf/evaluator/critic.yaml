# Two classifiers that try to tell the samples from real patterns: by neighbourhoods, and by pictures.
critic:
  _target_: ppgd.evaluation.Critic
  references: 10
  samples: 10
  views: 12000 # the most points on each side whose surroundings are used
  trees: 100 # of the near critic
  steps: 1500 # of the wide critic's training; 0 leaves it out
