# Wavelet phase harmonic covariances, as in the paper.
_target_: ppgd.descriptors.WPH
N: 128  # pixels across a square of the window's area, at the finest stage; auto takes it from the count
J: auto  # scales; auto is log2(N) - 3, so 4 at N=128; wide is one more, and full two more, the most allowed
L: 8  # angles on the full circle
delta_j: 2  # the widest gap between two scales of one covariance
angle_limit: null  # the most angle steps between two fields; null takes the paper's set
normalise: false  # divide each scale's fields by the observation's deviation at that scale
compress: null  # c: analyse sqrt(density + c), which evens out dense and sparse parts
border: shrink  # without periodicity, average away from the border (shrink) or over the whole window (mask)
auto_pixel: 0.7  # with N: auto, a pixel's side in mean spacings
most_3d: 32  # in space, a number given for N is cut down to this
