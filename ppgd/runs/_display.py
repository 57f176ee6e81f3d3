"""How a run shows itself in Jupyter."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from ppgd.evaluation import KEY_METRICS, describe


def as_html(summary: str, path: Path, metrics: Mapping[str, float], notes: Sequence[str]) -> str:
    parts = [f"<p><b>{escape(summary)}</b><br><code>{escape(str(path))}</code></p>"]
    if (picture := path / "figures/patterns.png").exists():
        data = base64.b64encode(picture.read_bytes()).decode()
        parts.append(
            f'<img src="data:image/png;base64,{data}" alt="The observation and its samples" width="720">'
        )
    rows = (
        f"<tr><td>{score.name}</td><td>{metrics[score.name]:.3g}</td>"
        f'<td style="text-align:left">{escape(score.meaning)} ({escape(score.direction)})</td></tr>'
        for score in map(describe, KEY_METRICS)
        if score.name in metrics
    )
    if table := "".join(rows):
        parts.append(f"<table>{table}</table>")
    parts += [f"<p>{escape(note)}</p>" for note in notes if note.startswith("warning: ")]
    return f"<div>{''.join(parts)}</div>"
