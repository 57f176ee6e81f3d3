"""Run jobs: `run_plan` checks them all, and `execute` fills each one's folder."""

from ppgd.config import Outcome
from ppgd.runner._commands import draw_runs, run, synth, synth_plan
from ppgd.runner._execute import execute
from ppgd.runner._folders import is_finished, missing_samples
from ppgd.runner._interact import interact
from ppgd.runner._null_test import null_test
from ppgd.runner._pool import run_plan
from ppgd.runner._rerun import rerun, sameness
from ppgd.runner._sync import summary_folder, sync

__all__ = ["Outcome", "execute", "interact", "null_test", "rerun", "run", "run_plan", "sync", "synth"]
