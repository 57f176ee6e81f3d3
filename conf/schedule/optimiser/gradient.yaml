# Plain gradient descent, with a line search.
defaults:
  - lbfgs
  - _self_

history: 0
