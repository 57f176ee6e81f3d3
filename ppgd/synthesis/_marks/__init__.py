"""Giving a sample the observation's marks."""

from ppgd.synthesis._marks._rules import with_marks

__all__ = ["with_marks"]
