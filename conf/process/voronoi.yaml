# Points on the edges of a Poisson–Voronoi tessellation.
_target_: ppgd.processes.Voronoi
cells: ${plane_or_space:100,30}  # per unit area or volume
line_intensity: ${plane_or_space:95,71}  # points per unit length of edge
