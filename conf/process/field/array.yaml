# Rows of numbers, stretched over the window. The first row is at the lowest y.
_target_: ppgd.fields.Pixels
values: ???
