_target_: ppgd.fields.Disc
size: [0, 0.1]  # the radius, as a fraction of the window's longer side
