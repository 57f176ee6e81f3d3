"""Evaluate a run folder, and draw it: figures, the report, and comparisons between runs."""

from ppgd.report._comparison import Comparison, compare, compare_runs
from ppgd.report._draw import draw_run
from ppgd.report._evaluate import evaluate_run, references_needed, saved_summaries
from ppgd.report._verdict import verdict

__all__ = [
    "Comparison",
    "compare",
    "compare_runs",
    "draw_run",
    "evaluate_run",
    "references_needed",
    "saved_summaries",
    "verdict",
]
