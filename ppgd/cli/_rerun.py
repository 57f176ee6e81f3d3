"""Run an experiment again from its folder alone, and say whether the samples are the same.

With --out RUN_DIR, the run itself goes on: it is finished, or given more samples.
The folder's config and plug-ins are code: rerun only folders that you trust.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ppgd.cli._results import resumable, tell_one


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", metavar="DIR", help="the new folder (default: one under outputs/reruns)")
    parser.add_argument("-n", "--samples", type=int, help="how many samples (default: as before)")
    parser.add_argument("--workers", type=int, default=1, help="processes that share the samples")


def main(arguments: Namespace) -> int:
    from ppgd import config
    from ppgd.runner import rerun
    from ppgd.runs import RunFolder, checksum

    old = RunFolder.open(arguments.folder)
    out = arguments.out or Path("outputs", "reruns", old.path.resolve().name)
    # The folder may come from someone else, whose tracking server is not ours to write to.
    settings = {
        "workers": arguments.workers,
        "tracking": old.config.get("tracking") and config.compose()["tracking"],
    }
    if arguments.samples is not None:
        settings["samples"] = arguments.samples
    with resumable():
        outcome = rerun(old, out, **settings)
    tell_one(outcome)
    pairs = [(path, outcome.path / "samples" / path.name) for path in old.files("samples/*.csv")]
    same = [checksum(first) == checksum(second) for first, second in pairs if second.exists()]
    if same and not outcome.path.samefile(old.path):
        print(f"{sum(same)} of {len(same)} samples are the same, byte for byte, as in {old.path}.")
    return 0
