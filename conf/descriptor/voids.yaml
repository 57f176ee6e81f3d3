# The joint law of the distances from empty space to the nearest points.
_target_: ppgd.descriptors.Voids
ranks: [1, 2, 4]
directions: 3  # random slices a step, beside one along each rank
pitch: 0.7  # between probes, in mean spacings
