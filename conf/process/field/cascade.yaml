# An infinitely divisible cascade. Each law's defaults give τ(2) ≈ −0.16 with the cone, and −0.4 in space.
defaults:
  - law: compound_poisson
  - _self_

_target_: ppgd.fields.Cascade
resolution: ${plane_or_space:512,64}
largest: 0.5  # scales are fractions of the window's longer side
smallest: null  # one pixel
kernel: cone  # or square, bump, ellipse
density: null  # the factor of the control measure: 1, unless tau2 is given
tau2: null  # a value of τ(2), reached by setting the density
