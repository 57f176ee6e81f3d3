"""Splatting, neighbours, masks, and the one map from a window to the torus and back."""

from ppgd.geometry._splat import splat, splat_adjoint, splat_reach

__all__ = ["splat", "splat_adjoint", "splat_reach"]
