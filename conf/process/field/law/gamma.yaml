_target_: ppgd.fields.Gamma
scale: ${plane_or_space:0.3004,0.4223}
