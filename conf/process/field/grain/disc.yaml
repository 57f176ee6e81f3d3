# A ball, in space.
_target_: ppgd.fields.Disc
size: [0, "${plane_or_space:0.1,0.35}"]  # the radius, as a fraction of the window's longer side
