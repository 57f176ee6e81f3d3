"""Where a descent begins."""

from ppgd.synthesis._starts._collage import CollageStart
from ppgd.synthesis._starts._contract import Start, UniformStart
from ppgd.synthesis._starts._cox import CoxStart

__all__ = ["CollageStart", "CoxStart", "Start", "UniformStart"]
