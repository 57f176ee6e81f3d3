# Uniform noise that hides the main descriptor's pixels. Listed here, it takes the place of schedule.jitter.
jitter:
  _target_: ppgd.synthesis.Jitter
  size: auto  # pixels each way
