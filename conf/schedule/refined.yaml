# The start is chosen from the data. Stages and the denoiser then form what it lacks: clusters, or fine shapes.
defaults:
  - /descriptor@terms.pairs: pairs
  - /descriptor@terms.patches: patches
  - /descriptor@terms.shape: shape
  - /descriptor@terms.neighbours: neighbours
  - /descriptor@terms.voids: voids
  - /descriptor@terms.border: border
  - start: collage
  - optimiser: null
  - finish: denoise_planar
  - _self_

_target_: ppgd.synthesis.Schedule
symmetry: auto  # turn and flip what is copied: never (none), freely (isotropic), or as the data allows
terms:
  pairs: {pixel: 0.5}
stages:  # the smooth terms are evaluated only `every` so many steps
  clustering:  # long moves, which settle clusters and voids
    forms: clusters
    iterations: 48
    rate: 0.3
    weights: {descriptor: 1, pairs: 1, neighbours: 1, voids: 0.5, border: 0.5}
    every: {descriptor: 2, border: 2}  # a staler pull misshapes clusters, and a classifier sees it
    blur: 0.8
    optimiser: adam
    noise: 0.1
  geometry:  # lines, arcs and lattices
    forms: shapes
    iterations: 180
    rate: 0.1
    weights: {descriptor: 0.1, pairs: 0.1, patches: 0.2, shape: 1, neighbours: 0.4, voids: 0.1, border: 0.2}
    every: {descriptor: 9, pairs: 9, patches: 5, neighbours: 2, voids: 5, border: 2}
    blur: 0.8
    optimiser: adam
    noise: 0.05
  polish:
    iterations: 24
    rate: 0.02
    weights: {descriptor: 0.1, pairs: 0.15, shape: 1, neighbours: 1, voids: 0.7, border: 0.2}
    every: {descriptor: 12, pairs: 10, shape: 2, voids: 2, border: 3}
    blur: 0.8
    optimiser: adam
    noise: 0.03
  straightening:  # thin lines need the shapes' pull afresh at every step
    forms: shapes
    unless: denoise
    skip_below: {shape: 0.008}
    iterations: 230
    rate: 0.02
    weights: {descriptor: 0.1, pairs: 0.15, shape: 1, neighbours: 1, voids: 0.3, border: 0.2}
    every: {descriptor: 15, pairs: 15, voids: 5, border: 3}
    blur: 0.8
    optimiser: adam
    noise: 0.03
without: null  # a term to leave out of every stage
jitter: 0
keep_hard_core: true  # no two points end closer than the observed least distance, if that is no accident
marks: arrange
tiles: 6  # across the window, for the bootstrap that makes samples vary
trend_weight: 1.6  # in every stage, of the term that holds a scene's trend
hold_weight: 1.2  # and of the two that match the distances to a held type
