"""Judge patterns, whatever made them. Results are plain data."""

from ppgd.evaluation._copies import copy_score, layout_correlation, piece_score, tile_score
from ppgd.evaluation._critic import Critic, critic_pairs
from ppgd.evaluation._curves import SummaryFunctions
from ppgd.evaluation._embedding import mds, separation
from ppgd.evaluation._families import FAMILIES, GAPS, fidelity_ratios, fidelity_statistics, uniform_gaps
from ppgd.evaluation._fidelity import Fidelity
from ppgd.evaluation._functions import default_radii, summary_function, summary_functions
from ppgd.evaluation._judge import judge, references_wanted
from ppgd.evaluation._mark_structure import Marks
from ppgd.evaluation._marks import (
    cross_functions,
    cross_g,
    cross_k,
    mark_correlation,
    mark_variogram,
    neighbour_likeness,
)
from ppgd.evaluation._novelty import Novelty
from ppgd.evaluation._persistence import alpha_diagrams, rips_diagrams
from ppgd.evaluation._protocol import Evaluator, Finding, Result
from ppgd.evaluation._spectrum import Spectrum, radial_spectrum, ring_averaged_theory
from ppgd.evaluation._tables import stats
from ppgd.evaluation._topology import Topology
from ppgd.evaluation._trend import Trend
from ppgd.evaluation._wasserstein import sliced_wasserstein, wasserstein

__all__ = [
    "FAMILIES",
    "GAPS",
    "Critic",
    "Evaluator",
    "Fidelity",
    "Finding",
    "Marks",
    "Novelty",
    "Result",
    "Spectrum",
    "SummaryFunctions",
    "Topology",
    "Trend",
    "alpha_diagrams",
    "copy_score",
    "critic_pairs",
    "cross_g",
    "cross_k",
    "default_radii",
    "fidelity_ratios",
    "fidelity_statistics",
    "judge",
    "layout_correlation",
    "mark_correlation",
    "mark_variogram",
    "mds",
    "neighbour_likeness",
    "piece_score",
    "radial_spectrum",
    "ring_averaged_theory",
    "rips_diagrams",
    "separation",
    "sliced_wasserstein",
    "stats",
    "summary_function",
    "summary_functions",
    "tile_score",
    "uniform_gaps",
    "wasserstein",
]
