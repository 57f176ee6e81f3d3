# WPH up to the scale of the window: enough statistics to pin down the observation itself.
defaults:
  - wph
  - _self_

J: full  # the paper's 5 recovers the observation most of the time; one more scale does so more surely
L: 16  # with the paper's 8 the descent ends far from the observation
