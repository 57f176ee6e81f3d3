"""Fields on a grid, random or given, that serve as intensities: `sample(window, rng) -> array`."""

from ppgd.core import require_planar
from ppgd.fields._as_field import as_field
from ppgd.fields._bounded_laws import Beta, Discrete, PowerLaw, Uniform
from ppgd.fields._cascade import Cascade
from ppgd.fields._cascade_laws import CascadeLaw, CompoundPoisson, Gamma, Normal, Stable
from ppgd.fields._dead_leaves import DeadLeaves
from ppgd.fields._field import Field, pixel_centres
from ppgd.fields._formula import Formula
from ppgd.fields._gaussian_limit import GaussianLimit
from ppgd.fields._given import Function, Pixels
from ppgd.fields._grains import Disc, Polygon
from ppgd.fields._images import Image, Map, MapFile
from ppgd.fields._multipliers import Multipliers
from ppgd.fields._navier_stokes import evolve_vorticity
from ppgd.fields._turbulence import Turbulence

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
    "Function",
    "Gamma",
    "GaussianLimit",
    "Image",
    "Map",
    "MapFile",
    "Multipliers",
    "Normal",
    "Pixels",
    "Polygon",
    "PowerLaw",
    "Stable",
    "Turbulence",
    "Uniform",
    "as_field",
    "evolve_vorticity",
    "pixel_centres",
    "require_planar",
]
