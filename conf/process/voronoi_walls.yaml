# A foam: points on the walls of a Poisson–Voronoi tessellation.
_target_: ppgd.processes.VoronoiWalls
window: [0, 1, 0, 1, 0, 1]
cells: 15  # per unit volume
wall_intensity: 560  # points per unit area of wall
