# Exactly the observation's count of independent uniform points.
_target_: ppgd.synthesis.Uniform
marks: shuffle
