"""Run configs: check them all, fill their folders, and log them."""

from ppgd.runner._execute import Outcome
from ppgd.runner._rerun import rerun
from ppgd.runner._run import Run
from ppgd.runner._sweep import run, run_plan
from ppgd.runner._sync import sync

__all__ = ["Outcome", "Run", "rerun", "run", "run_plan", "sync"]
