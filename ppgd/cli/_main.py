"""Choose a command, and turn its errors into one message and an exit status.

A command is a module `_NAME` with `add_arguments(parser)` and `main(arguments) -> int`. Its docstring is
its help. It is imported only when chosen, and should import heavy libraries inside `main`.
"""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ppgd import __version__

COMMANDS = {
    "synth": "make new patterns like the one in a file",
    "run": "run one experiment, or a sweep",
    "rerun": "run an experiment again from its folder",
    "stats": "summary functions of a pattern, as CSV",
    "test": "test a pattern against a null model",
    "interact": "which types attract or avoid each other",
    "groups": "test whether groups of patterns differ",
    "evaluate": "judge patterns that any tool made",
    "compare": "one table and joint plots of several runs",
    "export": "all samples of a run in one long table",
    "outline": "draw and save the outline that the points occupy",
    "reproduce": "draw the papers' figures",
    "sync": "bring MLflow up to date with run folders",
    "ui": "open the MLflow UI on this folder's runs",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, as the shell does.

    Args:
        argv: The words after `ppgd`. By default, those of this process.

    Returns:
        The exit status: 0 for success, 1 if the work failed, 2 for bad input.
    """
    if argv is None:
        # The process is ours. Importing makes many objects and little garbage, and exiting needs no search.
        gc.set_threshold(100_000, 3, 3)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console in cp1252 or ASCII lacks letters that our messages and users' names have.
            stream.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] in (["-sc"], ["--shell-completion"]):  # As Hydra's completion script calls it.
        words.insert(0, "run")
    name = _overview().parse_args(words[:1] or ["--help"]).command
    command = import_module(f"ppgd.cli._{name}")
    parser = argparse.ArgumentParser(
        prog=f"ppgd {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    arguments = parser.parse_intermixed_args(_join_negative_values(words[1:]))

    from ppgd.core import InputError, PpgdError, PpgdWarning

    formatted = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *where, **line: (
        f"warning: {message}\n" if category is PpgdWarning else formatted(message, category, *where, **line)
    )
    try:
        status = int(command.main(arguments))
        sys.stdout.flush()
        return status
    except PpgdError as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; Python would complain once more on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
    finally:
        warnings.formatwarning = formatted


def _overview() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ppgd",
        description="New point patterns with the geometry of one observed pattern.",
        epilog="Start with: ppgd synth points.csv. For a command's options: ppgd COMMAND --help.",
    )
    parser.add_argument("--version", action="version", version=f"ppgd {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse takes the -1,1,-1,1 of `--window -1,1,-1,1` for a flag, unless joined by "="."""
    joined: list[str] = []
    for word in words:
        after_flag = joined and joined[-1].startswith("--") and "=" not in joined[-1]
        if after_flag and word[:1] == "-" and word[1:].lstrip(".")[:1].isdecimal():
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _fail(message: str, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status
