"""Compose configs into jobs, and build what they name. The only user of Hydra."""

from ppgd.config._build import build_evaluators, build_model, build_process
from ppgd.config._compose import compose, groups, model, process
from ppgd.config._evaluate import evaluate
from ppgd.config._hydra import Launcher
from ppgd.config._inspect import complete, print_hydra_report, to_yaml
from ppgd.config._job import Job, Outcome
from ppgd.config._plan import Plan, plan, with_setting
from ppgd.config._plugins import make_importable
from ppgd.config._source import SavedSource, Source

__all__ = ["Job", "Plan", "compose", "groups", "model", "plan", "process"]
