"""Judge patterns, whatever made them. Results are plain data."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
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
    "Score",
    "Spectrum",
    "SummaryFunctions",
    "Topology",
    "Trend",
    "alpha_diagrams",
    "copy_score",
    "critic_pairs",
    "describe",
    "fidelity_ratios",
    "fidelity_statistics",
    "judge",
    "layout_correlation",
    "mds",
    "piece_score",
    "rips_diagrams",
    "separation",
    "sliced_wasserstein",
    "tile_score",
    "uniform_gaps",
    "wasserstein",
]
