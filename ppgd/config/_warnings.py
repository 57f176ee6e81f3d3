import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ppgd.core import PpgdWarning


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back ppgd's own warnings, so that they can be recorded as well as shown.

    Yields:
        A list, which gains each distinct warning as a line of text.
    """
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", PpgdWarning)
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *where: Any) -> None:
            if not issubclass(category, PpgdWarning):
                show(message, category, *where)
            elif f"warning: {message}" not in messages:
                messages.append(f"warning: {message}")

        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages
