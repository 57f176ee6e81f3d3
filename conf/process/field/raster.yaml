# A map in the window's coordinates: an ESRI ASCII grid, a GeoTIFF, or a table of numbers with its extent.
_target_: ppgd.fields.MapFile
path: ???
extent: null  # xmin, xmax, ymin, ymax, for a file that does not say where it lies
first_row: top
read:
  _target_: ppgd.io.read_raster
  _partial_: true
