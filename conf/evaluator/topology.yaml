# The paper's topological analysis: Vietoris–Rips persistence, exact Wasserstein distances, and their MDS.
topology:
  _target_: ppgd.evaluation.Topology
  complex: rips # or alpha
  metric: exact # or sliced
  thinning: 2000 # or null
  thinnings: 0 # further thinnings of the observation, to show what thinning does
  samples: 20
  references: 10
  solver: builtin # or pot, for the same distances from the POT library
  memory_mb: 1500
