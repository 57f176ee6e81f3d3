process:
  window: 0,100,5000000,5000050
  periodic: false
  path: trees.csv
  x: null
  y: null
  marks: kind
  where: null
  sheet: null
  decimal: null
seed: 0
samples: 2
out: format_1
workers: 1
threads: 1
device: auto
variability: none
descriptor: {}
schedule:
  _target_: faulty.Instant
  size: 1
evaluator: {}
tracking: {}
