# Any torch.optim class. Further keys are its arguments; the learning rate is the stage's rate.
_target_: ppgd.synthesis.TorchOptimiser
optimiser: torch.optim.Adam
decay: true  # the rate falls as a cosine
