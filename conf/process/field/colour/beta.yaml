_target_: ppgd.fields.Beta
a: 0.5
b: 2
low: 0
high: 1
