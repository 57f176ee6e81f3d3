_target_: ppgd.fields.Stable
index: 1.5
scale: ${plane_or_space:0.3115,0.752}
skewness: -1  # no other value gives a finite mean
