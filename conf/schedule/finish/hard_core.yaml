# No two points end closer than the observed least distance. schedule.keep_hard_core is short for this.
hard_core:
  _target_: ppgd.synthesis.KeepHardCore
