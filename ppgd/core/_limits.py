"""Refusing work that is too large, before it starts."""

from ppgd.core._errors import InputError

MEMORY_LIMIT = 8 * 2**30
"""The most bytes that one descriptor or start may need in one worker."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise InputError, before any work, if it would need more than 8 GB.

    Args:
        needed: An estimate, in bytes.
        what: The work, as the subject of the message.
        remedy: How to need less.
    """
    if needed > MEMORY_LIMIT:
        raise InputError(
            f"{what} would need about {needed / 2**30:,.1f} GB of memory; "
            f"the limit is {MEMORY_LIMIT / 2**30:g} GB. {remedy}."
        )
