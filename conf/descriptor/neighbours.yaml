# The joint law of each point's distances to its neighbours: what lies below a pixel.
_target_: ppgd.descriptors.Neighbours
ranks: [1, 2, 3, 4, 6, 8, 12, 16]
directions: 8  # random slices a step, beside one along each rank
