# The joint law of each point's distances to its neighbours: what lies below a pixel.
_target_: ppgd.descriptors.Neighbours
ranks: [1, 2, 3, 4, 6, 8, 12, 16]
directions: 8  # random slices a step, beside one along each rank
ranks_3d: [1, 2, 3, 4, 6, 8, 10, 12, 15, 19, 25, 33, 43, 56]  # in space, the same distance holds more points
