# Independent points.
_target_: ppgd.synthesis.UniformStart
