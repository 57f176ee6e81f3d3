# Counts of pairs by distance: Ripley's K and the pair correlation.
_target_: ppgd.descriptors.Pairs
reach: 8  # mean spacings
pixel: 0.35  # mean spacings; also the width of a ring
