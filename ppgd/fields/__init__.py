"""Fields on a grid, random or given, that serve as intensities: `sample(window, rng) -> array`."""

from ppgd.fields._bounded_laws import Beta, Discrete, PowerLaw, Uniform
from ppgd.fields._cascade import Cascade
from ppgd.fields._cascade_laws import CascadeLaw, CompoundPoisson, Gamma, Multipliers, Normal, Stable
from ppgd.fields._dead_leaves import DeadLeaves, GaussianLimit
from ppgd.fields._field import Field, pixel_centres
from ppgd.fields._formula import Formula
from ppgd.fields._given import Function, Image, Map, MapFile, Pixels, as_field
from ppgd.fields._grains import Disc, Polygon
from ppgd.fields._turbulence import Turbulence, evolve_vorticity

__all__ = [
    "Beta",
    "Cascade",
    "CascadeLaw",
    "CompoundPoisson",
    "DeadLeaves",
    "Disc",
    "Discrete",
    "Field",
    "Formula",
    "Gamma",
    "GaussianLimit",
    "Image",
    "MapFile",
    "Multipliers",
    "Normal",
    "Pixels",
    "Polygon",
    "PowerLaw",
    "Stable",
    "Turbulence",
    "Uniform",
    "evolve_vorticity",
]
