# The law of the points' distances to the border. It does nothing on a torus.
_target_: ppgd.descriptors.BorderDepths
reach: 4  # mean spacings
