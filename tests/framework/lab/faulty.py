"""A model that costs nothing, and fails on request. Faults come from the environment: they change no id."""

import errno
import itertools
import math
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ppgd.core import PointPattern, stream
from ppgd.synthesis import Loss, Method, Sample, Sampler, StageResult


@dataclass
class Instant(Method):
    size: int = 1

    def fit(self, task, model, seed):
        if "FITS" in os.environ:
            tempfile.mkdtemp(dir=os.environ["FITS"])
        return InstantSampler(task, model, seed)


class InstantSampler(Sampler):
    def sample(self, index, callback):
        meet_fault(f"{self.seed}/{index}")
        observation, window, rng = self.task.observations[0], self.window, stream(self.seed, "start", index)
        losses = [Loss("only", step, "energy", 1e-12 * rng.random()) for step in range(4)]
        stage = StageResult("only", "iterations", 3, losses[0].value, losses[-1].value, 0.0)
        pattern = PointPattern(window.uniform(observation.n, rng), window, observation.marks)
        return Sample(pattern, [stage], losses, ["it is odd"] * (index % 2) * ("NOTES" in os.environ))


@dataclass
class Centre:
    """An evaluator that costs nothing."""

    references: int = 2

    def summarise(self, pattern):
        meet_fault("evaluation")
        return {"centre": pattern.positions.mean(axis=0)}

    def compare(self, summaries):
        return {"x": float(np.mean([each["centre"][0] for each in summaries["samples"]]))}


def meet_fault(here):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    fault, _, places = os.environ.get("FAULT", "").partition("@")
    if here in places.split(","):
        FAULTS[fault]()


def hang():
    Path(f"hanging.{os.getpid()}").touch()
    time.sleep(120)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def meet_time_limit(times=math.inf):
    """As a cluster signals it, inside code that swallows whatever is raised."""
    if len(list(Path().glob("limit.*"))) < times:
        Path(f"limit.{os.getpid()}").touch()
        with suppress(BaseException):
            signal.raise_signal(signal.SIGUSR2)


FAULTS = {
    "raise": lambda: 1 / 0,
    "exit": lambda: sys.exit(3),
    "memory": lambda: bytearray(sys.maxsize),
    "die": die,
    "hang": hang,
    "limit": meet_time_limit,
    "limit_once": lambda: meet_time_limit(1),
}


def sabotage_writes(fault, first):
    """Every write ends in a rename: from the `first` on, die there, or find the disk full."""
    replace, count = os.replace, itertools.count(1)

    def sabotaged(source, target):
        if next(count) >= first and "__pycache__" not in str(target):
            if fault == "die":
                die()
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(source, target)

    os.replace = sabotaged


if "WRITE_FAULT" in os.environ:
    fault, _, first = os.environ["WRITE_FAULT"].partition("@")
    sabotage_writes(fault, int(first))
