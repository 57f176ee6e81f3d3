# A Cox pattern; or, for fine shapes, copies of a repeated one or a collage of observed patches.
defaults:
  - cox
  - _self_

_target_: ppgd.synthesis.CollageStart
least_contrast: 0.075  # in the neighbourhoods' thickness, against uniform points'; 0 always uses patches
copies: true  # look for one shape that the pattern repeats, and place whole copies of it
levels:  # pixel in mean spacings; size and blur in pixels; rounds of voting
  - {pixel: 0.7, size: 15, blur: 0.7, rounds: 60}
  - {pixel: 0.5, size: 15, blur: 0.7, rounds: 60}
  - {pixel: 0.35, size: 13, blur: 0.8, rounds: 20}
  - {pixel: 0.25, size: 15, blur: 0.8, rounds: 5}
levels_3d:
  - {pixel: 0.7, size: 9, blur: 0.7, rounds: 30}
  - {pixel: 0.5, size: 9, blur: 0.7, rounds: 15}
  - {pixel: 0.35, size: 7, blur: 0.8, rounds: 4}
memory: 0.3  # the share of their weight that earlier votes keep in each round
haze: 0.4  # the share of the local mean that is removed between lines
