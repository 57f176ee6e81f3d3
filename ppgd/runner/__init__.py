"""Run configs: check them all, fill their folders, and log them."""

from ppgd.runner._check import sweep_name
from ppgd.runner._conclude import summary_folder
from ppgd.runner._outcome import Outcome
from ppgd.runner._rerun import rerun, sameness
from ppgd.runner._run import Run
from ppgd.runner._sweep import run, run_plan
from ppgd.runner._sync import sync
from ppgd.runner._synth import draw_runs, synth, synth_plan
from ppgd.runner._tests import interact, null_test

__all__ = [
    "Outcome",
    "Run",
    "interact",
    "null_test",
    "rerun",
    "run",
    "run_plan",
    "sync",
    "synth",
]
