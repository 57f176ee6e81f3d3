_target_: ppgd.fields.Polygon
vertices: 3  # a count for a regular polygon, or [[x, y], ...]
size: [0, 0.15]  # from centroid to furthest vertex, as a fraction of the window's longer side
angle: [0, 360]  # degrees
