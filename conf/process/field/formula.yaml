# An arithmetic expression in x and y (and z, in space), in the window's units.
_target_: ppgd.fields.Formula
expression: exp(-3*x)
resolution: ${plane_or_space:512,64}
