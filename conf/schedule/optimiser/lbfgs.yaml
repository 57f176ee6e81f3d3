# L-BFGS with Armijo backtracking. It needs deterministic terms.
_target_: ppgd.synthesis.LBFGS
history: 20  # past steps that shape the next
sufficient_decrease: 1.0e-4  # the share of the promised gain that a step must deliver
