_target_: orchard.Orchard
rows: 10
wobble: 0.1  # of the distance between rows
