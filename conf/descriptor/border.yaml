# The law of the points' distances to the border. It does nothing on a torus.
_target_: ppgd.descriptors.BorderDepths
reach: 4  # mean spacings
target: start  # hold each sample to its own start's law, or to the observation's
