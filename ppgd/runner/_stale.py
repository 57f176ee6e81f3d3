"""Results that other code or another device made: say so, and set them aside on request."""

import itertools
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import ppgd
from ppgd.core import InputError, warn
from ppgd.runner._identity import provenance
from ppgd.runner._released import differences
from ppgd.runner._run import Run
from ppgd.runs import RunFolder, code_fingerprint

_SETTINGS_SHOWN = 4


def warn_of_stale(runs: Sequence[Run], local: bool) -> None:
    """One warning for all the folders that hold what this command would not make."""
    stale = [(run, causes) for run in runs if (causes := _causes(run, local))]
    if stale:
        run, causes = stale[0]
        others = f" In all, {len(stale)} of these {len(runs)} runs are stale." * (len(stale) > 1)
        warn(
            f"{run.folder.path} was {' and '.join(causes)}.{others} What was made is kept; "
            "fresh=true makes it anew, and keeps the old folder too."
        )


def _causes(run: Run, local: bool) -> list[str]:
    if not (run.folder.exists() and run.folder.files("observed.csv")):
        return []
    record, causes = run.folder.record, []
    makers = [*record["earlier_makers"], record]
    version = record.get("versions", {}).get("ppgd")
    codes = dict.fromkeys(maker["code"] for maker in makers if maker["code"] != code_fingerprint())
    if version != ppgd.__version__:
        causes.append(f"made by ppgd {version}, whose code differs from that of {ppgd.__version__}")
    elif codes:
        causes.append(
            f"made by code that differs from this ({', '.join(map(str, codes))}, now {code_fingerprint()})"
        )
    elif record.get("scores_code") not in (None, code_fingerprint("scores")):
        causes.append("scored by evaluators whose code has changed since")
    if changed := differences(run.job.config, run.asked.config):
        listed = [f"{key}={old}, now {new}" for key, (old, new) in changed.items()]
        more = "; …" * (len(listed) > _SETTINGS_SHOWN)
        causes.append(f"set up by that release's defaults ({'; '.join(listed[:_SETTINGS_SHOWN])}{more})")
    devices = {maker["device"] for maker in makers if maker["device"]}
    if local and run.job.config["device"] == "auto" and (others := devices - {run.model.device_name()}):
        causes.append(
            f"made on {', '.join(sorted(others))}, where this machine would use {run.model.device_name()}"
        )
    return causes


def record_maker(run: Run) -> list[str]:
    """Before samples are added, record the code and the device. Returns a warning if the run then mixes."""
    folder, record = run.folder, run.folder.record
    now = {"code": code_fingerprint(), "device": run.model.device_name()}
    earlier: list[dict[str, Any]] = record["earlier_makers"]
    before = {key: record[key] for key in now}
    unclaimed = sorted(set(folder.sample_indices()).difference(*(maker["samples"] for maker in earlier)))
    if unclaimed and before != now:
        earlier = [*earlier, before | {"commit": record.get("commit"), "samples": unclaimed}]
    folder.update(**now, **provenance(), earlier_makers=earlier, threads=run.threads)
    return [
        f"warning: This run mixes samples: {len(maker['samples']):,} of them were made by {_maker(maker)}, "
        f"and the newest by {_maker(now)}. fresh=true makes them all anew."
        for maker in earlier
        if {key: maker[key] for key in now} != now
    ]


def _maker(maker: dict[str, Any]) -> str:
    return f"code {maker['code']}" + (f" on {maker['device']}" if maker["device"] else "")


def is_to_be_redone(run: Run) -> bool:
    """Under fresh=true. A run that this very code left unfinished is as fresh as can be, and goes on."""
    if run.earlier is None or not run.earlier.exists():
        return False
    record = run.earlier.record
    return record["status"] == "finished" or record["format"] == 1 or bool(_causes(run, local=False))


def check_movable(run: Run) -> None:
    assert run.earlier
    path = run.earlier.path.resolve()
    needed = [Path.cwd(), *map(Path, run.record()["inputs"]), *run.job.config_dirs]
    if held := [each for each in needed if each.resolve().is_relative_to(path)]:
        raise InputError(
            f"fresh=true would rename {run.earlier.path}, and {held[0]} lies within it. Choose another out."
        )
    if run.earlier.is_locked():
        raise InputError(f"fresh=true cannot set {run.earlier.path} aside: a process is working on it.")


def set_aside(folder: RunFolder) -> RunFolder:
    """Rename the folder to NAME.old1, or the next free number."""
    names = (folder.path.with_name(f"{folder.path.name}.old{number}") for number in itertools.count(1))
    kept = RunFolder(folder.path.rename(next(path for path in names if not path.exists())))
    kept.update(superseded=datetime.now(UTC).isoformat(timespec="milliseconds"))
    return kept
