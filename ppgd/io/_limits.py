"""The largest input that is read: far above real use, and checked before the work it would cause."""

from ppgd.core import InputError

MAX_BYTES = 500_000_000
MAX_JSON_BYTES = 200_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_VERTICES = 250_000
MAX_RINGS = 10_000
MAX_NESTING = 50
MAX_CELLS = 100_000_000
MAX_MARK_LENGTH = 200
MAX_MAGNITUDE = 1e100


def require_within(source: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        advice = {
            "vertices": "Simplify the polygon.",
            "rings": "Simplify the polygon.",
            "cells": "Crop it to the window, or coarsen it.",
        }.get(things, "Save only the part that you need.")
        raise InputError(f"{source} is past the limit of {limit:,} {things}. {advice}")
