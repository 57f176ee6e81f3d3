"""The paper's model on its 19,000 points, on a GPU and on one core, by the clock."""

import time
from collections.abc import Iterator

import numpy as np
import torch

import ppgd
from benchmarks._tools import Row
from ppgd.core import stream


def run() -> Iterator[Row]:
    if not torch.cuda.is_available():
        yield Row("A GPU", "none found")
        return
    observed = ppgd.process("turbulent_2").sample(ppgd.Window.unit_torus(), stream(0, "observation"))
    yield Row("GPU; points", f"{torch.cuda.get_device_name()}; {observed.n:,}")
    for settings in (["ergodic"], ["ergodic", "schedule=paper"], ["refined"]):
        for device, counts in (("cuda", (1, 1, 10)), ("cpu", (1, 1))):
            sampler, times = ppgd.model(*settings, f"device={device}").fit(observed), []
            for count in counts:  # The first loads or compiles the kernels.
                began = time.perf_counter()
                samples = list(sampler.draw(count))
                times.append((time.perf_counter() - began) / count)
            loss = np.mean([sample.stages[-1].last for sample in samples])
            costs = ", ".join(f"{t:.2f} s of {n}" for t, n in zip(times[1:], counts[1:], strict=True))
            yield Row(f"`{' '.join(settings)}` on {device}: time a sample; last loss", f"{costs}; {loss:.2g}")
