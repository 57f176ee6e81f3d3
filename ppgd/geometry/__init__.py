"""Grids, neighbours, borders and outlines: how points meet pixels and the window."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["Canvas", "Outline", "Survey", "outline"]
