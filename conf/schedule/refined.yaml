defaults:
  - /descriptor@terms.neighbours: neighbours
  - /descriptor@terms.voids: voids
  - /descriptor@terms.shape: shape
  - /descriptor@terms.patches: patches
  - /descriptor@terms.border: border
  - /descriptor@terms.pairs: pairs
  - _self_

_target_: ppgd.synthesis.Schedule
start: collage
stages:
  spacing: {blur: 0.8, iterations: 60, optimiser: adam, rate: 0.05, noise: 0.1, weights: {descriptor: 0.3, pairs: 0.3, patches: 0.3, neighbours: 1, voids: 0.1, border: 0.3}}
  geometry: {skip_below: {shape: 0.01}, blur: 0.8, iterations: 200, optimiser: adam, rate: 0.04, noise: 0.1, weights: {descriptor: 0.1, pairs: 0.1, patches: 0.3, shape: 1, neighbours: 0.5, voids: 0.1, border: 0.2}}
  polish: {blur: 0.8, iterations: 100, optimiser: adam, rate: 0.02, noise: 0.1, weights: {descriptor: 0.1, pairs: 0.1, shape: 1, neighbours: 0.5, voids: 0.15, border: 0.2}}
jitter: 0
marks: arrange
tiles: 6
symmetry: auto
keep_hard_core: true
