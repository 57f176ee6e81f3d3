"""The formats of `run.json`. Older ones are brought up to date as they are read, never on disk."""

from typing import Any

FORMAT = 2
_DEFAULT_SCENE = {"keep": False, "count": None, "trend": None, "hold": None, "scale": 1.0, "fixed": 0}


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """`record`, with every key that a reader may count on."""
    sweep = record.get("sweep")
    # Format 1 has no fingerprint. Its version stands in for one, and equals none.
    released = record["format"] == 1 and "choices" in record
    defaults: dict[str, Any] = {
        "sweeps": {sweep: {"swept": record.get("swept", {}), "jobs": None}} if sweep else {},
        "experiments": [],
        "code": f"ppgd {record.get('versions', {}).get('ppgd')} as released" if released else None,
        "device": None,
        "earlier_makers": [],
        "sample_notes": {},
    }
    return defaults | record | {"scene": _DEFAULT_SCENE | record.get("scene", {})}
