"""Which code made a run. The run's id leaves ppgd's code out, so an edit or an upgrade must be told apart."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Literal

from ppgd.runs._folder import RunFolder

_PACKAGES = {
    "samples": ("core", "descriptors", "fields", "geometry", "io", "processes", "synthesis"),
    "scores": ("core", "estimators", "evaluation", "geometry"),
}


@cache
def code_fingerprint(of: Literal["samples", "scores"] = "samples") -> str:
    """Identify the source code that is running, whatever its version number says.

    Args:
        of: "samples" for the code that reads or simulates an observation and draws samples; "scores" for
            the evaluators.

    Returns:
        Twelve hexadecimal digits, which change with any edit to that code.

    >>> len(code_fingerprint())
    12
    """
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


def code_warnings(folders: Iterable[RunFolder]) -> list[str]:
    """Say why these runs may differ for other reasons than their settings.

    Args:
        folders: The runs that are compared.

    Returns:
        A sentence for each cause: several versions of the code, code other than the running one, or several
        devices. It is empty if there is none.
    """
    records = [folder.record for folder in folders]
    makers = [[record, *record["earlier_makers"]] for record in records if record["code"]]
    sentences = []

    def tally(key: str) -> dict[str, int]:
        sets = [{maker[key] for maker in run if maker.get(key)} for run in makers]
        return {value: sum(value in each for each in sets) for value in sorted(set().union(*sets))}

    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{value} in {count} run{'s' * (count > 1)}" for value, count in counts.items())

    for key, verb, of in (("code", "made", "samples"), ("scores_code", "scored", "scores")):
        counts, now = tally(key), code_fingerprint(of)
        if len(counts) > 1:
            sentences.append(
                f"The samples were {verb} by different versions of ppgd's code ({listed(counts)}; this is "
                f"{now}), so a difference may come from the code. fresh=true makes runs anew."
            )
        elif counts and now not in counts:
            sentences.append(
                f"The samples were {verb} by other code ({', '.join(counts)}) than this ppgd's ({now}). "
                "fresh=true makes runs anew."
            )
    if len(devices := tally("device")) > 1:
        sentences.append(f"The samples were made on different devices ({listed(devices)}).")
    return sentences
