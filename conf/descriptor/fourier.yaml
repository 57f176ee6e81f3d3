# The rotationally averaged power spectrum, matched in logarithm. It sees pairs of points, and no shapes.
_target_: ppgd.descriptors.Fourier
frequencies: 128  # the most cycles across the window, on each axis
