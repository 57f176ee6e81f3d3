defaults:
  - /descriptor@terms.neighbours: neighbours
  - /descriptor@terms.voids: voids
  - /descriptor@terms.shape: shape
  - /descriptor@terms.patches: patches
  - /descriptor@terms.border: border
  - _self_

_target_: ppgd.synthesis.Schedule
start: cox
terms:
  coarse: {_target_: ppgd.descriptors.Patches, pixel: 0.7, size: 11, symmetry: auto}
stages:
  a: {level: 1, blur: 0.8, iterations: 80, optimiser: adam, rate: 0.4, noise: 0.5, weights: {descriptor: 1, border: 0.3}}
  b: {level: 0, blur: 0.8, iterations: 150, optimiser: adam, rate: 0.4, noise: 0.3, weights: {descriptor: 1, coarse: 1, border: 0.3}}
  c: {level: 0, blur: 1, iterations: 250, optimiser: adam, rate: 0.3, noise: 0.3, weights: {descriptor: 0.5, patches: 1, shape: 0.3, voids: 0.2, neighbours: 0.3, border: 0.3}}
  d: {level: 0, blur: 1, iterations: 300, optimiser: adam, rate: 0.08, noise: 0.1, weights: {descriptor: 0.3, patches: 0, shape: 1, voids: 0.3, neighbours: 0.5, border: 0.3}}
jitter: 0
marks: arrange
tiles: 6
