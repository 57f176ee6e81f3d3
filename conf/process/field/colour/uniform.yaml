_target_: ppgd.fields.Uniform
low: 0
high: 1
