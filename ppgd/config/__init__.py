"""Compose configs, check them and build what they name. The only user of Hydra."""

from ppgd.config._build import (
    build_evaluators,
    build_model,
    build_process,
    build_tracker,
    compose,
    model,
    process,
)
from ppgd.config._evaluate import evaluate
from ppgd.config._inspect import complete, groups, print_hydra_report, to_yaml
from ppgd.config._job import Job
from ppgd.config._launcher import Launcher
from ppgd.config._origin import Observation, Observations, Origin, build_origin
from ppgd.config._plan import Plan
from ppgd.config._plugins import plugin_files
from ppgd.config._sources import make_importable
from ppgd.config._sweep import plan, with_setting
from ppgd.config._warnings import collected_warnings

__all__ = [
    "Job",
    "Launcher",
    "Observation",
    "Origin",
    "Plan",
    "build_evaluators",
    "build_model",
    "build_origin",
    "build_tracker",
    "collected_warnings",
    "compose",
    "groups",
    "make_importable",
    "model",
    "plan",
    "plugin_files",
    "process",
]
