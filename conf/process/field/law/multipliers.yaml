# Compound Poisson, with any law of weights: a number, [low, high], or a _target_ such as scipy.stats.expon.
_target_: ppgd.fields.Multipliers
weights: ${plane_or_space:[0.2182,1.7818],[0,2.7417]}
