# Move one point to a uniform place; keep the move if the laws of the neighbour distances fit no worse.
_target_: ppgd.synthesis.RandomSearch
neighbours: 16  # the distances to the 1st, 2nd... up to this neighbour
sweeps: 300  # moves tried for each point
marks: arrange
tiles: 6
