"""What descriptors tell the user: lengths in their units, and work that is too large."""

from ppgd.core import InputError, Window

MEMORY_LIMIT = 8 * 2**30
"""The most bytes that one descriptor may need in one worker."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > MEMORY_LIMIT:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GB of memory; "
            f"the limit is {MEMORY_LIMIT / 2**30:g} GB. {remedy}."
        )


def length_text(length: float, window: Window) -> str:
    return f"{float(f'{length:.3g}'):g} {window.units or ''}".rstrip()
