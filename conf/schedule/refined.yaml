_target_: ppgd.synthesis.Schedule
start: cox
stages:
  layout: {level: 1, blur: 0.8, iterations: 100, optimiser: adam, rate: 0.3, noise: 1, weights: {descriptor: 1}}
  texture: {level: 0, blur: 0.8, iterations: 150, optimiser: adam, rate: 0.15, noise: 1, weights: {descriptor: 1}}
jitter: 0
marks: arrange
tiles: 6
