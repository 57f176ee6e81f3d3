_target_: ppgd.fields.Stable
index: 1.5
scale: 0.3115
skewness: -1  # no other value gives a finite mean
