_target_: ppgd.fields.CompoundPoisson
variance: 0.1854  # of the logarithm of a multiplier
mean: null  # likewise; null makes the multipliers average 1
