# The joint law of the shapes of each point's neighbourhoods: what makes lines straight.
_target_: ppgd.descriptors.Shape
ranks: [2, 3, 4, 6, 9, 12, 16]  # neighbours in each neighbourhood
directions: 20  # random slices a step, beside one along each feature
softening: 0.1  # directions fade for pairs closer than this share of the median nearest distance
straightness: 1.5  # the factor on the neighbourhoods' thickness, beside the other features
