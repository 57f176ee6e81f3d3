"""Draw run folders: their figures, their report, and comparisons between them."""

from ppgd.judging import evaluate_run, references_needed, saved_results, saved_summaries, verdict
from ppgd.report._comparison import Comparison, compare, compare_runs
from ppgd.report._draw import draw_run
from ppgd.report._write import require_free, write_report

__all__ = [
    "Comparison",
    "compare",
    "compare_runs",
    "draw_run",
    "evaluate_run",
    "references_needed",
    "saved_summaries",
    "verdict",
    "write_report",
]
