_target_: ppgd.fields.Normal
variance: 0.2037
