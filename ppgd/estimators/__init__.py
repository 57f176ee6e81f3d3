"""Ripley's K and its kin, mark correlations and the power spectrum, with their edge corrections."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    "cross_g",
    "cross_k",
    "default_radii",
    "mark_correlation",
    "mark_variogram",
    "neighbour_likeness",
    "radial_spectrum",
    "ring_averaged_theory",
    "stats",
    "summary_function",
    "summary_functions",
]
