"""Which device descends, how many samples it holds at once, and how its work is made repeatable."""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ppgd.core import Array, InputError, limited_threads
from ppgd.descriptors import Energy

_MOST_SAMPLES = {"cpu": 8, "cuda": 256}
_CPU_BYTES = 4 * 2**30
_OVERHEAD = 2.5
"""The memory of an evaluation, over what autograd keeps of it."""
_SEARCH_BYTES = 3 * 2**30
"""The temporaries of a search for neighbours on a GPU."""


class TooLargeForDevice(InputError):
    """One sample needs more memory than torch may use."""


def require_device_word(device: object) -> None:
    if not isinstance(device, str) or not re.fullmatch(r"auto|cpu|torch_cpu|cuda(:\d+)?", device):
        raise InputError(f"device must be auto, cpu, cuda, cuda:INDEX or torch_cpu, not {device!r}.")


def resolve_device(device: str) -> str | None:
    """The torch device to descend on, or None for the CPU kernels."""
    # Importing torch takes seconds, so `auto` first looks for a driver.
    if device == "cpu" or (device == "auto" and not _has_driver()):
        return None
    if device == "torch_cpu":
        return "cpu"
    import torch

    found = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if device == "auto":
        return "cuda" if found else None
    if int(device.partition(":")[2] or 0) >= found:
        raise InputError(
            f"device={device} is not available: torch {torch.__version__} finds {found} CUDA devices. "
            "Use device=cpu, or device=auto."
        )
    return device


def device_name(device: str) -> str:
    if (resolved := resolve_device(device)) in (None, "cpu"):
        return "torch_cpu" if resolved else "cpu"
    import torch

    return f"cuda ({torch.cuda.get_device_name(resolved)})"


@contextmanager
def repeatable(device: str | None) -> Iterator[None]:
    """Make every sum add in a fixed order, so that one seed gives one sample.

    BLAS gets one thread: its products here are small. On a GPU, torch would by default add the gradients of
    `index_select` and `gather` in whatever order they arrive.
    """
    if device is None:
        with limited_threads(1):
            yield
        return
    import torch

    settings = torch.utils.deterministic
    mode, fill = torch.get_deterministic_debug_mode(), settings.fill_uninitialized_memory  # type: ignore[attr-defined]
    torch.set_deterministic_debug_mode(mode or "warn")
    settings.fill_uninitialized_memory = False  # type: ignore[attr-defined]
    try:
        with limited_threads(1):
            yield
    finally:
        torch.set_deterministic_debug_mode(mode)
        settings.fill_uninitialized_memory = fill  # type: ignore[attr-defined]


def free_bytes(device: str) -> int:
    """The memory that a descent may use. What torch has cached is free to it, though the driver says not."""
    import torch

    if device == "cpu":
        return _CPU_BYTES
    cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return torch.cuda.mem_get_info(device)[0] + cached - _SEARCH_BYTES


def batch_size(energies: Iterable[Energy], positions: Array, device: str) -> int:
    """How many samples fit in the device's free memory, from what autograd keeps for one."""
    free = free_bytes(device)
    needed = max(_OVERHEAD * _kept_bytes(energy, positions, device, free) for energy in energies)
    return int(np.clip(free // max(needed, 1), 1, _MOST_SAMPLES[device.partition(":")[0]]))


def _kept_bytes(energy: Energy, positions: Array, device: str, free: int) -> int:
    import torch

    sizes: dict[int, int] = {}

    def count(tensor: torch.Tensor) -> torch.Tensor:
        sizes[tensor.untyped_storage().data_ptr()] = tensor.untyped_storage().nbytes()
        if _OVERHEAD * sum(sizes.values()) > free:
            raise torch.OutOfMemoryError
        return tensor.detach()  # An output that held its own graph would never be freed.

    try:
        batch = torch.tensor(positions[None], device=device, requires_grad=True)
        with torch.autograd.graph.saved_tensors_hooks(count, lambda tensor: tensor):
            energy.definition(batch.detach())(batch, [np.random.default_rng(0)])
    except torch.OutOfMemoryError:
        raise TooLargeForDevice(
            f"One sample of {len(positions):,} points needs more than the {max(free, 0) / 2**30:.1f} GB that "
            f"torch may use on {device}. Lower descriptor.N, or use device=cpu, whose kernels need far less."
        ) from None
    return sum(sizes.values())


def _has_driver() -> bool:
    return Path("/proc/driver/nvidia").exists() or shutil.which("nvidia-smi") is not None
