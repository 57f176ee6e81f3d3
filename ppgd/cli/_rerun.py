"""Run an experiment again from its folder alone, and say whether the samples are the same.

With --out RUN_DIR, the run itself goes on: it is finished, or given more samples.
The folder's config and plug-ins are code: rerun only folders that you trust.
"""

from argparse import ArgumentParser, Namespace

from ppgd.cli._results import tell_one


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", metavar="DIR", help="the new folder (default: one under outputs/reruns)")
    parser.add_argument("-n", "--samples", type=int, help="how many samples (default: as before)")
    parser.add_argument("--workers", type=int, default=1, help="processes that share the samples")


def main(arguments: Namespace) -> int:
    from ppgd.runner import rerun, sameness
    from ppgd.runs import RunFolder

    old = RunFolder.open(arguments.folder)
    more = {} if arguments.samples is None else {"samples": arguments.samples}
    outcome = rerun(old, arguments.out, workers=arguments.workers, **more)
    tell_one(outcome)
    new = RunFolder.open(outcome.path)
    if old.sample_indices() and new.sample_indices() and not new.path.samefile(old.path):
        print(sameness(old, new))
    return 0
