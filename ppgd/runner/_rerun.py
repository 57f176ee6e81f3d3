"""Run an experiment again from its folder alone, and say whether it gave the same samples."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgd import config
from ppgd.config import Outcome, Plan, SavedSource
from ppgd.core import InputError
from ppgd.runner._pool import run_plan
from ppgd.runs import OUTSIDE_ID, RunFolder, checksum, code_fingerprint


def rerun(folder: RunFolder | str | Path, out: str | Path | None = None, **settings: Any) -> Outcome:
    """Run an experiment again from its folder alone. Its config and plug-ins are code: trust them first.

    Args:
        folder: The run, or its path.
        out: The new folder; by default, one under `outputs/reruns`. The run's own path lets it go on.
        **settings: Keys that cannot change a sample, such as `samples=99` or `evaluator="full"`. The run is
            logged to your own MLflow store, not to the one that the folder names.

    Returns:
        How it went.
    """
    folder = folder if isinstance(folder, RunFolder) else RunFolder.open(folder)
    record, saved = folder.record, folder.config
    if "choices" not in record:
        raise InputError(f"{folder.path} holds patterns that ppgd judged but did not make: nothing to run.")
    if "fresh" in settings:
        raise InputError("A rerun needs no fresh=true: name a new folder as `out`.")
    out = Path("outputs", "reruns", folder.path.resolve().name) if out is None else Path(out).expanduser()
    if out.resolve() == folder.path.resolve() and record["code"] != code_fingerprint():
        raise InputError(
            f"{folder.path} was made by other code than this ppgd's, and one run holds one code's samples. "
            "Leave out --out, or name a new folder."
        )
    named = [key for key in ("evaluator", "tracking") if isinstance(settings.get(key), str)]
    (default,) = config.plan([f"{key}={settings[key]}" for key in named]).jobs
    settings |= {key: default.config[key] for key in named}
    how = {key: default.config[key] for key in OUTSIDE_ID}
    own_store = {"tracking": saved.get("tracking") and how["tracking"]}
    plugins = (folder.path / "plugins").resolve()
    if plugins.is_dir():
        config.make_importable([plugins])
    job = replace(
        default,
        config=how | saved | own_store | settings | {"out": str(out)},
        choices=record["choices"] | {key: default.choices[key] for key in named},
        changed=record["changed"],
        swept=tuple(key for key in record.get("swept", ()) if key in record["changed"]),
        config_dirs=(plugins,) if plugins.is_dir() else (),
    )
    if record["inputs"]:
        job.sources[job.source_key] = SavedSource(folder)
    return run_plan(Plan([job]))[0]


def sameness(old: RunFolder, new: RunFolder) -> str:
    """How many samples of a rerun are the same bytes, and what differs between the runs if not all are."""
    pairs = [(path, new.path / "samples" / path.name) for path in old.files("samples/*.csv")]
    same = [checksum(first) == checksum(second) for first, second in pairs if second.exists()]
    text = f"{sum(same)} of {len(same)} samples are the same, byte for byte, as in {old.path}."
    if all(same):
        return text
    if causes := list(_differences(old, new)):
        return f"{text} Why they differ: {'; '.join(causes)}."
    return (
        f"{text} The code, the packages and the device are the same, which leaves the kind of processor, "
        "a plug-in with random numbers of its own, or files that were edited."
    )


def _differences(old: RunFolder, new: RunFolder) -> Iterator[str]:
    before, after = old.record, new.record
    labels = {"code": "ppgd's code", "device": "the device", "platform": "the platform"}
    for key, label in labels.items():
        values = {maker.get(key) for maker in (before, *before.get("earlier_makers", ()))} - {
            None,
            after.get(key),
        }
        if values:
            yield f"{label} differs (it was {', '.join(sorted(map(str, values)))}, and is {after.get(key)})"
    for name, version in before.get("versions", {}).items():
        if after["versions"].get(name, version) != version:
            yield f"{name} was {version}, and is {after['versions'][name]}"
    if before.get("plugins") != after.get("plugins"):
        yield "a plug-in has changed"
    if checksum(old.path / "observed.csv") != checksum(new.path / "observed.csv"):
        yield "the process drew another observation"
