# A Thomas process whose K is nearest the observation's.
_target_: ppgd.synthesis.ThomasFit
reach: 0.25  # K is fitted up to this share of the window's shorter side
exponent: 0.25  # the contrast is the squared gap in K to this power
marks: arrange
