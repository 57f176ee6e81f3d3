"""Versions: which of ppgd's code made a run, and which runs stand for today's data and code."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Literal

from ppgd.runs._folder import RunFolder

_PACKAGES = {
    "samples": ("core", "descriptors", "estimators", "fields", "geometry", "io", "processes", "synthesis"),
    "scores": ("core", "estimators", "evaluation", "geometry"),
}


def checksum(path: Path) -> str:
    """A file's SHA-256, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_fingerprint(of: Literal["samples", "scores"] = "samples") -> str:
    """Twelve digits that change with any edit to the code that draws samples, or that scores them."""
    root = Path(__file__).parents[1]
    files = {
        path.relative_to(root).as_posix(): path
        for package in _PACKAGES[of]
        for path in (root / package).rglob("[!.]*.py")
    }
    digest = hashlib.sha256()
    for name in sorted(files):
        # Read as text, so that a checkout with Windows line endings is the same code.
        digest.update(f"{name}\0{files[name].read_text('utf-8')}\0".encode())
    return digest.hexdigest()[:12]


def current(folders: Iterable[RunFolder]) -> list[RunFolder]:
    """The runs that no other has replaced.

    An edit of the data or of a plug-in starts new runs beside the old ones. Those of a file as it now is are
    current, or else the latest. So are those of a sweep's latest plug-ins, config files and code.
    """
    records = {folder: record for folder in folders if not (record := folder.record).get("superseded")}

    @cache
    def checksum_now(path: str) -> str | None:
        return checksum(Path(path)) if Path(path).is_file() else None

    def recency(folder: RunFolder) -> tuple[bool, str]:
        inputs = records[folder].get("inputs", {})
        return all(checksum_now(path) == digest for path, digest in inputs.items()), records[folder][
            "started"
        ]

    versions = {folder: _versions(folder, record) for folder, record in records.items()}
    latest = {
        key: value for folder in sorted(records, key=recency) for key, value in versions[folder].items()
    }
    return [folder for folder in records if versions[folder].items() <= latest.items()]


def _versions(folder: RunFolder, record: dict[str, Any]) -> dict[tuple[Any, ...], str]:
    """What a run was made from, under keys that it shares with the runs that could replace it."""
    if not folder.path.name.endswith(record["id"]):  # The user named it, and so keeps it on purpose.
        return {}
    parent = folder.path.resolve().parent
    versions: dict[tuple[Any, ...], str] = {
        (parent, path): digest for path, digest in record.get("inputs", {}).items()
    }
    for sweep, membership in record["sweeps"].items():
        versions[parent, sweep, "code"] = record["code"]
        versions[parent, sweep, record["name"], repr(membership["swept"])] = record["id"]
        versions |= {(parent, sweep, name): digest for name, digest in record.get("plugins", {}).items()}
    return versions


def code_warnings(folders: Iterable[RunFolder]) -> list[str]:
    """A sentence for each reason why these runs may differ apart from their settings: code, or devices."""
    records = [record for folder in folders if (record := folder.record)["code"]]
    sentences = []

    def tally(key: str) -> Counter[str]:
        # A run of format 2 may hold the samples of several makers.
        makers = ([record, *record.get("earlier_makers", ())] for record in records)
        return Counter(value for run in makers for value in {maker.get(key) for maker in run} if value)

    def listed(counts: Counter[str]) -> str:
        return ", ".join(
            f"{value} in {n} {'run' if n == 1 else 'runs'}" for value, n in sorted(counts.items())
        )

    for key, verb, of in (("code", "made", "samples"), ("scores_code", "scored", "scores")):
        counts, now = tally(key), code_fingerprint(of)
        if len(counts) > 1:
            sentences.append(
                f"The samples were {verb} by different versions of ppgd's code ({listed(counts)}; this is "
                f"{now}), so a difference may come from the code. Their commands make them anew."
            )
        elif counts and now not in counts:
            sentences.append(
                f"The samples were {verb} by other code ({min(counts)}) than this ppgd's ({now})."
            )
    if len(devices := tally("device")) > 1:
        sentences.append(f"The samples were made on different devices ({listed(devices)}).")
    return sentences
