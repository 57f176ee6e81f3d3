_target_: ppgd.fields.Normal
variance: ${plane_or_space:0.2037,0.7639}
