# Wavelet scattering moments of the first and second order.
_target_: scattering.Scattering
N: 64  # pixels across the observation
J: 3  # scales
L: 8  # angles on the full circle
