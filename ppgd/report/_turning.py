"""Patterns in space, on canvases that the reader can turn. The page needs no network."""

import json
from collections.abc import Mapping
from html import escape
from importlib.resources import files

import numpy as np

from ppgd.core import PointPattern, stream
from ppgd.plotting import COLOURS

_MOST_POINTS = 20_000
_STEPS = 1000
"""Coordinates are sent as whole thousandths of the longest side."""


def turning_view(patterns: Mapping[str, PointPattern]) -> str:
    """The first pattern is the observation. All turn together, at one scale."""
    scale = _STEPS / max(each.window.extent.max() for each in patterns.values())
    figures = []
    for place, (name, pattern) in enumerate(patterns.items()):
        shown, window = pattern.thin(_MOST_POINTS, stream(0, "turning")), pattern.window
        points = np.round((shown.positions - window.origin - window.extent / 2) * scale).astype(int)
        data = {
            "points": points.tolist(),
            "half": (window.extent * scale / 2).tolist(),
            "colour": COLOURS["samples" if place else "observed"],
        }
        count = f"{shown.n:,} of {pattern.n:,}" if shown.n < pattern.n else f"{shown.n:,}"
        figures.append(
            f'<figure style="flex: 1 1 18rem; max-width: 35rem"><figcaption>{escape(name)}: {count} points'
            '</figcaption><canvas class="turning" width="900" height="900" tabindex="0" '
            'style="width: 100%; touch-action: none; cursor: grab" '
            f'data-scene="{escape(json.dumps(data, separators=(",", ":")))}"></canvas></figure>'
        )
    script = files("ppgd.report").joinpath("_turning.js").read_text("utf-8")
    return (
        '<p class="remark">Drag a box, or use the arrow keys, to turn them. '
        f'Nearer points are darker.</p><div style="display: flex; flex-wrap: wrap">{"".join(figures)}</div>'
        f"<script>{script}</script>"
    )
