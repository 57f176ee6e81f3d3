# Patches of the density, each pulled toward the most similar one in the observation.
_target_: ppgd.descriptors.Patches
pixel: 0.35  # in mean spacings, at level 0
size: 15  # pixels across a patch
symmetry: auto  # turn and flip observed patches: never (none), freely (isotropic), or as the data allows (auto)
