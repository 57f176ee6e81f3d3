"""The jobs behind a figure, their quick form, and what they will cost."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ppgd import config
from ppgd.config import Job, Plan
from ppgd.core import InputError
from ppgd.runner import Run

_SETTABLE = ("workers", "threads", "device", "tracking", "hydra")
_QUICK_COUNT = 3
_QUICK_ITERATIONS = 0.25
_QUICK_FIELD = 128

_RUN_SECONDS = 3.0
_PIXEL_SECONDS, _POINT_SECONDS, _FOURIER_SECONDS = 2.5e-9, 2.5e-7, 5e-3
"""Of one iteration on one core: for a pixel in each pair of angles and each scale, and for a point."""


def plan_figure(experiments: Iterable[str], overrides: Sequence[str], quick: bool) -> Plan:
    for override in overrides:
        key = override.lstrip("+~").partition("=")[0].replace("/", ".").partition(".")[0]
        if key not in _SETTABLE:
            raise InputError(
                f"A figure fixes its experiment, so {override} cannot be set; {', '.join(_SETTABLE)} can. "
                "To vary the rest: ppgd run experiment=figures/NAME key=value."
            )
    plans = [config.plan([f"experiment=figures/{name}", *overrides]) for name in experiments]
    jobs = [job for each in plans for job in each.jobs]
    return Plan([_shrunk(job) for job in jobs] if quick else jobs, plans[0].launcher)


def _shrunk(job: Job) -> Job:
    settings = copy.deepcopy(job.config)
    settings["samples"] = min(settings["samples"], _QUICK_COUNT)
    settings["evaluator"]["spectrum"]["references"] = _QUICK_COUNT
    for stage in filter(None, settings["schedule"]["stages"].values()):
        stage["iterations"] = math.ceil(_QUICK_ITERATIONS * stage["iterations"])
    if "attempts" in settings["schedule"]:
        settings["schedule"]["attempts"] = 1
    if job.choices["process"] in ("cascade", "dead_leaves"):
        settings["process"]["field"]["resolution"] = _QUICK_FIELD
    return replace(job, config=settings, changed=job.changed | {"quick": True}, sweep=f"{job.sweep}-quick")


def work_left(jobs: Iterable[Job]) -> tuple[int, int, float]:
    """The distinct runs among these jobs, those still to finish, and roughly their seconds on one core."""
    runs: dict[str, Run] = {}
    for run in sorted(map(Run, jobs), key=lambda run: run.samples):
        runs[run.id] = run
    left = [run for run in runs.values() if not run.is_finished()]
    seconds = sum(_RUN_SECONDS + len(run.missing_samples()) * _sample_seconds(run.job.config) for run in left)
    return len(runs), len(left), seconds


def _sample_seconds(settings: Mapping[str, Any]) -> float:
    descriptor, seconds = settings["descriptor"], 0.0
    points = settings["process"].get("intensity") or 2000
    for stage in filter(None, settings["schedule"]["stages"].values()):
        each = len(stage["weights"]) * points * _POINT_SECONDS
        if "frequencies" in descriptor or "fourier" in stage["weights"]:
            each += _FOURIER_SECONDS
        if "N" in descriptor:
            side = descriptor["N"] / 2 ** stage["level"]
            each += _PIXEL_SECONDS * side**2 * descriptor["L"] ** 2 * max(math.log2(side) - 3, 1)
        seconds += stage["iterations"] * each
    return seconds
