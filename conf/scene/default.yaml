# Where samples go, and what stays as observed. As it stands here, samples redraw the observed window.
window: null  # bounds or a polygon file, for the samples to fill
keep: false  # the observed points stay, and only the rest of `window` is drawn
count: null  # how many points a sample has; lengths scale with the mean spacing
trend: null  # auto, a length above which the density stays where it was, or a raster of relative density
hold: null  # MARK=VALUE: points of this type stay, and the others are drawn around them
