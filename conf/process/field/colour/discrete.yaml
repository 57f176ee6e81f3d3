_target_: ppgd.fields.Discrete
values: [0, 1]
weights: null  # equal
