# The observed unevenness at large scales, in a new layout.
_target_: ppgd.synthesis.CoxStart
pixel: 0.5  # mean spacings
blur: 2  # pixels; finer structure is left to the descent
