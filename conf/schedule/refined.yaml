defaults:
  - /descriptor@terms.neighbours: neighbours
  - /descriptor@terms.voids: voids
  - /descriptor@terms.shape: shape
  - /descriptor@terms.patches: patches
  - /descriptor@terms.border: border
  - _self_

_target_: ppgd.synthesis.Schedule
start: collage
stages:
  b: {level: 0, blur: 1, iterations: 60, optimiser: adam, rate: 0.15, noise: 0, weights: {descriptor: 0.2, patches: 1, border: 0.3}}
  c: {level: 0, blur: 1, iterations: 200, optimiser: adam, rate: 0.1, noise: 0.1, weights: {descriptor: 0.2, patches: 1, shape: 0.7, voids: 0.2, neighbours: 0.3, border: 0.3}}
  d: {level: 0, blur: 1, iterations: 250, optimiser: adam, rate: 0.05, noise: 0.1, weights: {descriptor: 0.2, patches: 0.2, shape: 1, voids: 0.3, neighbours: 0.5, border: 0.3}}
jitter: 0
marks: arrange
tiles: 6
