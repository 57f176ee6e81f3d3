# Cross-type K and G, mark correlation, and neighbours' likeness. Skipped for a pattern without marks.
marks:
  _target_: ppgd.evaluation.Marks
  reach: 4 # mean spacings
  shuffles: 5
  types: 6
