# The law of the points' distances to the border. It does nothing on a torus.
_target_: ppgd.descriptors.BorderDepths
reach: 4  # mean spacings
observed_share: 0.5  # 1 holds samples to the observation's law, 0 to that of their own start
