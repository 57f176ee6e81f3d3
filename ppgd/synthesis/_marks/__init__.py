"""Giving a sample the observation's marks."""

from ppgd.synthesis._marks._rules import MARK_RULES, with_marks

__all__ = ["MARK_RULES", "with_marks"]
