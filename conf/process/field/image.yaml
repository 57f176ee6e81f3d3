# A picture's brightness, or a .npy array, stretched over the window.
_target_: ppgd.fields.Image
path: ???
invert: false  # true puts the points on the dark parts
first_row: top
