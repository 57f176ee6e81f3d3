_target_: ppgd.descriptors.Shape
ranks: [2, 3, 4, 6, 9, 12, 16]
orders: [1,2,3,4,6]
directions: 24
softening: 0.1
