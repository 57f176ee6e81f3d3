_target_: ppgd.fields.Gamma
scale: 0.3004
