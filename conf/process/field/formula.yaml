# An arithmetic expression in x and y, in the window's units.
_target_: ppgd.fields.Formula
expression: exp(-3*x)
resolution: 512
