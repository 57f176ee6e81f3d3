_target_: orchard.Waves
highest: 10
