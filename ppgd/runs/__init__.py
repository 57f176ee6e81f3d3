"""The run folder's format: the record from which figures, reports and MLflow are made."""

from ppgd.runs._code import code_fingerprint, code_warnings
from ppgd.runs._evaluation import (
    saved_case,
    saved_metrics,
    saved_results,
    saved_summaries,
    saved_verdict,
    write_evaluation,
)
from ppgd.runs._files import checksum, copy_file, replacing
from ppgd.runs._flat import costs, flat_settings
from ppgd.runs._folder import OUTSIDE_ID, RunFolder
from ppgd.runs._log import LossRow, StageRow
from ppgd.runs._table import export, long_table

__all__ = [
    "LossRow",
    "RunFolder",
    "StageRow",
    "checksum",
    "copy_file",
    "export",
    "long_table",
    "replacing",
    "saved_case",
    "saved_summaries",
    "saved_verdict",
    "write_evaluation",
]
