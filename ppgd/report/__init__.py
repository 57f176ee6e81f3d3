"""Draw run folders: their figures, their report, and comparisons between them."""

from ppgd.report._comparison import Comparison, compare
from ppgd.report._draw import draw_run
from ppgd.report._write import check_out, write_report

__all__ = [
    "Comparison",
    "compare",
    "draw_run",
    "write_report",
]
