_target_: ppgd.fields.CompoundPoisson
variance: ${plane_or_space:0.1854,0.5676}  # of the logarithm of a multiplier
mean: null  # likewise; null makes the multipliers average 1
