"""The figures of the three papers: each is a few experiments, and a module that draws their runs.

A figure's module has `TITLE`, `CLAIM` (the paper's), `EXPERIMENTS` (files of experiments/figures),
and `draw(runs) -> Drawing`.
"""

from ppgd.figures._catalogue import NAMES
from ppgd.figures._reproduce import Reproduction, reproduce

__all__ = ["NAMES", "Reproduction", "reproduce"]
