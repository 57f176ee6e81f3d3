"""Progress of work that may take a while, on standard error."""

import sys
from collections.abc import Iterable

from tqdm import tqdm


def progress(label: str, items: Iterable | None = None, *, total: int | None = None, unit: str = "") -> tqdm:
    """A bar that appears after two seconds. In a log or a notebook it is redrawn less often."""
    pause = 0.2 if sys.stderr.isatty() else 2
    return tqdm(items, label, total, unit=f" {unit}", delay=2, mininterval=pause, leave=False)
