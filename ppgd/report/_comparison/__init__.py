"""From many runs to a conclusion: which setting is best, and whether the seeds can tell."""

from ppgd.report._comparison._result import Comparison, compare, compare_runs

__all__ = ["Comparison", "compare", "compare_runs"]
