# A penalty: half the squared sliced Wasserstein distance to the start, in window sides.
_target_: ppgd.descriptors.SlicedWasserstein
directions: 16
strength: 1000  # the paper's lambda
