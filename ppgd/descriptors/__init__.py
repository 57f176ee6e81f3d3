"""Descriptors measure patterns. Their statistics pool, and on a canvas become an energy of positions."""

from ppgd.descriptors._border_depths import BorderDepths
from ppgd.descriptors._contract import Context, Descriptor, Energy, Evaluate
from ppgd.descriptors._distances import Anchors, Neighbours, Voids
from ppgd.descriptors._fourier import Fourier
from ppgd.descriptors._large_scales import LargeScales
from ppgd.descriptors._pairs import Pairs
from ppgd.descriptors._patch_bank import PatchBank
from ppgd.descriptors._patches import Patches
from ppgd.descriptors._plug_ins import as_descriptor
from ppgd.descriptors._regularisers import Displacement, SlicedWasserstein
from ppgd.descriptors._shape import Shape
from ppgd.descriptors._statistics import Draws
from ppgd.descriptors._wph._descriptor import WPH
from ppgd.descriptors._wph._pieces import WaveletBank, phase_harmonic, points_to_image

__all__ = [
    "WPH",
    "BorderDepths",
    "Context",
    "Displacement",
    "Fourier",
    "Neighbours",
    "Pairs",
    "Patches",
    "Shape",
    "SlicedWasserstein",
    "Voids",
    "WaveletBank",
    "phase_harmonic",
    "points_to_image",
]
