"""The run folder's format: the record from which figures, reports and MLflow are made."""

from ppgd.runs._evaluation import (
    saved_case,
    saved_metrics,
    saved_results,
    saved_summaries,
    saved_verdict,
    write_evaluation,
)
from ppgd.runs._folder import OUTSIDE_ID, RunFolder
from ppgd.runs._log import LossRow, StageRow
from ppgd.runs._table import costs, export, flat_settings, swept_settings
from ppgd.runs._versions import checksum, code_fingerprint, code_warnings, current

__all__ = [
    "OUTSIDE_ID",
    "LossRow",
    "RunFolder",
    "StageRow",
    "export",
    "saved_case",
    "saved_summaries",
    "saved_verdict",
    "write_evaluation",
]
