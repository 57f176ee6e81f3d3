"""The jobs behind a figure, their quick form, and what they will cost."""

import copy
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ppgd import config
from ppgd.config import Job, Plan
from ppgd.core import InputError
from ppgd.runner import is_finished, missing_samples
from ppgd.runs import OUTSIDE_ID

_HOW = {*OUTSIDE_ID, "device", "hydra"} - {"samples", "evaluator"}
"""Settings that say how the runs are made, and leave a figure the paper's."""
_QUICK_COUNT = 3
_QUICK_ITERATIONS = 0.25
_QUICK_FIELD = 128

MAP_SECONDS = {"fig06": 20, "fig09": 240, "fig10": 60, "fig12": 20, "fig13": 20}
"""What the topological distances of a figure take, beyond its runs."""
_RUN_SECONDS = 3.0
_PIXEL_SECONDS, _POINT_SECONDS, _FOURIER_SECONDS = 2.5e-9, 2.5e-7, 5e-3
"""Of one iteration on one core: for a pixel in each pair of angles and each scale, and for a point."""


class FigurePlan(NamedTuple):
    plan: Plan
    papers_jobs: list[Job]
    """The same jobs without the user's changes: a figure finds its runs by these."""
    changes: list[str]
    """The user's settings that reached some job."""


def plan_figures(
    experiments: Mapping[str, Iterable[str]], overrides: Sequence[str], quick: bool
) -> dict[str, FigurePlan]:
    """A setting goes to every job that has its key, unless the job's figure compares that key."""
    changes = [each for each in overrides if re.split("[./]", _key(each))[0] not in _HOW]
    how = [each for each in overrides if each not in changes]
    plans = {
        name: [config.plan([f"experiment=figures/{file}", *how]) for file in files]
        for name, files in experiments.items()
    }
    papers = {name: [job for plan in each for job in plan.jobs] for name, each in plans.items()}
    jobs = {(name, number): job for name, each in papers.items() for number, job in enumerate(each)}
    reached: dict[str, list[str]] = {name: [] for name in papers}
    for setting in changes:
        key = _key(setting)
        free = [
            (name, number)
            for name, number in jobs
            if not _is_compared(key, papers[name][number], papers[name])
        ]
        if not free or key == "experiment":
            raise InputError(
                f"{key} is what tells this figure's runs apart, so {setting} would leave nothing to compare. "
                "To run such jobs without the picture: ppgd run experiment=figures/NAME key=value."
            )
        for place, job in zip(
            free, config.with_setting([jobs[place] for place in free], setting), strict=True
        ):
            if job.config != jobs[place].config and setting not in reached[place[0]]:
                reached[place[0]].append(setting)
            jobs[place] = job
    figures = {}
    for name, originals in papers.items():
        made = [
            _fit_to_draw(jobs[name, number], paper, quick, bool(reached[name]))
            for number, paper in enumerate(originals)
        ]
        figures[name] = FigurePlan(Plan(made), originals, reached[name])
    return figures


def _key(setting: str) -> str:
    return setting.lstrip("+~").partition("=")[0]


def _is_compared(key: str, job: Job, jobs: Sequence[Job]) -> bool:
    return key in job.changed and any(each.changed.get(key, ...) != job.changed[key] for each in jobs)


def _fit_to_draw(job: Job, paper: Job, quick: bool, is_changed: bool) -> Job:
    if paper.config["samples"] and not (
        job.config["samples"] and (job.config["evaluator"] or {}).get("spectrum")
    ):
        raise InputError(
            "This figure shows samples and spectra: keep samples above 0, and the evaluator spectrum."
        )
    if isinstance(window := job.config["process"]["window"], list) and len(window) == 6:
        raise InputError("The papers' figures exist only in the plane, and this window has three dimensions.")
    job = _shrunk(job, paper) if quick else job
    sweep = f"{job.sweep}-quick" if quick else job.sweep
    return replace(job, sweep=f"{sweep}-changed" if is_changed else sweep)


def _shrunk(job: Job, paper: Job) -> Job:
    """What the user has set stays as it is."""
    settings, users = copy.deepcopy(job.config), job.changed.keys() - paper.changed.keys()
    if "samples" not in users:
        settings["samples"] = min(settings["samples"], _QUICK_COUNT)
    if (settings["evaluator"] or {}).get("spectrum") and "evaluator.spectrum.references" not in users:
        settings["evaluator"]["spectrum"]["references"] = _QUICK_COUNT
    for name, stage in _stages(settings).items():
        if f"schedule.stages.{name}.iterations" not in users:
            stage["iterations"] = math.ceil(_QUICK_ITERATIONS * stage["iterations"])
    if "attempts" in settings["schedule"] and "schedule.attempts" not in users:
        settings["schedule"]["attempts"] = 1
    if job.choices["process"] in ("cascade", "dead_leaves") and "process.field.resolution" not in users:
        settings["process"]["field"]["resolution"] = _QUICK_FIELD
    return replace(job, config=settings, changed=job.changed | {"quick": True})


def _stages(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: stage for name, stage in settings["schedule"].get("stages", {}).items() if stage}


def work_left(jobs: Iterable[Job]) -> tuple[int, int, float]:
    """The distinct runs among these jobs, those still to finish, and roughly their seconds on one core."""
    checked = [replace(job) for job in jobs]
    for job in checked:
        job.check()
    runs = {job.id: job for job in sorted(checked, key=lambda job: job.config["samples"])}
    left = [job for job in runs.values() if not is_finished(job, job.folder)]
    samples = (len(missing_samples(job, job.folder)) * _sample_seconds(job.config) for job in left)
    seconds = _RUN_SECONDS * len(left) + sum(samples)
    return len(runs), len(left), seconds


def _sample_seconds(settings: Mapping[str, Any]) -> float:
    descriptor, seconds = settings["descriptor"] or {}, 0.0
    points = settings["process"].get("intensity") or 2000
    for stage in _stages(settings).values():
        each = len(stage["weights"]) * points * _POINT_SECONDS
        if "frequencies" in descriptor or "fourier" in stage["weights"]:
            each += _FOURIER_SECONDS
        if isinstance(descriptor.get("N"), int):
            side = descriptor["N"] / 2 ** stage.get("level", 0)
            each += _PIXEL_SECONDS * side**2 * descriptor["L"] ** 2 * max(math.log2(side) - 3, 1)
        seconds += stage["iterations"] * each
    return seconds
