# The radially averaged power spectrum.
spectrum:
  _target_: ppgd.evaluation.Spectrum
  rings: 127
  references: 10
