_target_: ppgd.processes.Poisson
intensity: 60
