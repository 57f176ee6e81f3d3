# Uniform noise that hides the main descriptor's pixels. schedule.jitter is short for this.
jitter:
  _target_: ppgd.synthesis.Jitter
  size: auto  # pixels each way
