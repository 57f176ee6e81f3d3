# Adam for particles: each term pulls by its weight, and the step follows the local spacing.
_target_: ppgd.synthesis.Adam
first_decay: 0.75
second_decay: 0.99
least_step: 0.1  # the local spacing counts as at least this share of the mean,
most_step: 2  # and at most this
refresh: 40  # steps between its measurements
