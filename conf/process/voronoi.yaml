# Points on the edges of a Poisson–Voronoi tessellation.
_target_: ppgd.processes.Voronoi
cells: 100  # per unit area
line_intensity: 95  # points per unit length of edge
