# A random toroidal shift of the observation and its marks. Rectangles only.
_target_: ppgd.synthesis.Shift
