"""Fields on a grid, random or given, that serve as intensities."""

from ppgd.fields._field import Field, pixel_centres, require_planar
from ppgd.fields._given import Function, Pixels, as_field

__all__ = ["Field", "Function", "Pixels", "as_field", "pixel_centres", "require_planar"]
