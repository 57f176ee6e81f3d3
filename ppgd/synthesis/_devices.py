import re
import shutil
from pathlib import Path

from ppgd.core import InputError


def resolve_device(device: str) -> str | None:
    """The torch device to descend on, or None for the tuned CPU kernels."""
    if not isinstance(device, str) or not re.fullmatch(r"auto|cpu|torch_cpu|cuda(:\d+)?", device):
        raise InputError(f"device must be auto, cpu, cuda, cuda:INDEX or torch_cpu, not {device!r}.")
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


def _has_driver() -> bool:
    return Path("/proc/driver/nvidia").exists() or shutil.which("nvidia-smi") is not None
