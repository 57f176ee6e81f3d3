# A penalty: half the mean squared displacement of the points from their start, in window sides.
_target_: ppgd.descriptors.Displacement
strength: 30  # the paper's lambda
