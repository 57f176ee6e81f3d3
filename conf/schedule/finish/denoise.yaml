# A network, learnt from the observation, anneals each sample. Lengths are in mean spacings.
defaults:
  - /descriptor@denoise.terms.neighbours: neighbours
  - /descriptor@denoise.terms.shape: shape
  - /descriptor@denoise.terms.pairs: pairs
  - /descriptor@denoise.terms.voids: voids
  - _self_

denoise:
  _target_: ppgd.synthesis.Denoise
  lessons: 900  # the most steps of training
  passes: 350  # and the most times that they see a point
  fewest_points: 500  # a smaller pattern has too little to learn from
  in_space: true  # whether it runs in three dimensions too
  layers: 3
  rate: 0.01
  decay: 0.1
  most_noise: 0.35  # where the annealing starts; a network that has learnt little does harm with more
  least_noise: 0.009  # with more, points near a junction snap on to the wrong line
  steps: 40
  churn: 7  # fresh noise at each step: more lets shapes reform, and the network's biases add up
  terms: {shape: {directions: 4, straightness: 3}}
  weights: {neighbours: 0.1, shape: 0.45, pairs: 0.1, voids: 0.1}  # the pull against those biases
