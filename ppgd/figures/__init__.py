"""The figures of the three papers: each is a few experiments, and a function that draws their runs."""

from ppgd.figures._reproduce import NAMES, Reproduction, reproduce

__all__ = ["NAMES", "Reproduction", "reproduce"]
