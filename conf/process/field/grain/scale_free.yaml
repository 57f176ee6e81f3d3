# Discs of every size, with no preferred scale.
_target_: ppgd.fields.Disc
size:
  _target_: ppgd.fields.PowerLaw
  low: ${plane_or_space:0.004,0.02}
  high: 0.25
  exponent: ${plane_or_space:3,4}
