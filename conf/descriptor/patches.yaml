# Patches of the density, each pulled toward the most similar one in the observation.
_target_: ppgd.descriptors.Patches
pixel: 0.35  # in mean spacings, at level 0
size: 17  # pixels across a patch
refresh: 5  # calls between matchings
memory: 0.5  # the share of their weight that earlier votes keep at each
