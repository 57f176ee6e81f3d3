"""Judge patterns, whatever made them. Results are plain data."""

from ppgd.evaluation._copies import copy_score, layout_correlation, piece_score, tile_score
from ppgd.evaluation._families import FAMILIES, GAPS, fidelity_ratios, fidelity_statistics, uniform_gaps
from ppgd.evaluation._persistence import Diagrams, alpha_diagrams, rips_diagrams

__all__ = [
    "FAMILIES",
    "GAPS",
    "Diagrams",
    "alpha_diagrams",
    "copy_score",
    "fidelity_ratios",
    "fidelity_statistics",
    "layout_correlation",
    "piece_score",
    "rips_diagrams",
    "tile_score",
    "uniform_gaps",
]
