# Long coarse stages find the observation's layout, and the fine ones put each point in its place.
defaults:
  - start: uniform
  - optimiser: null
  - finish: null
  - _self_

_target_: ppgd.synthesis.Reconstruction
attempts: 4  # starts at most
found_below: 1.0e-4  # a first stage that ends above this energy has missed the layout: start again
stages:
  blur_8: {level: 2, blur: 2, iterations: 300, optimiser: auto, weights: {descriptor: 1}}
  blur_4: {level: 2, blur: 1, iterations: 300, optimiser: auto, weights: {descriptor: 1}}
  blur_2: {level: 1, blur: 1, iterations: 200, optimiser: auto, weights: {descriptor: 1}}
  blur_1: {level: 0, blur: 1, iterations: 100, optimiser: auto, weights: {descriptor: 1}}
  blur_half: {level: 0, blur: 0.5, iterations: 40, optimiser: auto, weights: {descriptor: 1}}
jitter: auto
marks: arrange
tiles: 6
