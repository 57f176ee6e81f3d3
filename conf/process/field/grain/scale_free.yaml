# Discs of every size, with no preferred scale.
_target_: ppgd.fields.Disc
size:
  _target_: ppgd.fields.PowerLaw
  low: 0.004
  high: 0.25
  exponent: 3
