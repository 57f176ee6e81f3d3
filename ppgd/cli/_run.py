"""Run one experiment, a sweep or a search. A finished run is skipped, and an unfinished one goes on.

examples:
  ppgd run process=circles_big descriptor.J=3 samples=2
  ppgd run -m process=voronoi,thomas seed=0,1,2 workers=2
  ppgd run experiment=schedules
  ppgd run experiment=search

groups: process, scene, model, descriptor, schedule, evaluator, tracking, experiment (see --list)
keys:   seed, samples, out, fresh, workers, threads, device, budget, snapshots, and more (see --cfg job)
"""

from argparse import ArgumentParser, Namespace

from ppgd.cli._main import COMMANDS
from ppgd.cli._results import run_and_tell
from ppgd.cli._settings import add_config_arguments

_TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)
    look = parser.add_argument_group("look, and run nothing")
    one = look.add_mutually_exclusive_group()
    one.add_argument("--list", action="store_true", help="list the files of each group")
    one.add_argument("--cfg", "-c", choices=["job", "hydra", "all"], help="print each job's config")
    one.add_argument("--info", "-i", nargs="?", const="all", choices=_TOPICS, help="how Hydra composes it")
    one.add_argument(
        "--hydra-help", action="store_true", help="Hydra's help, with its launchers and sweepers"
    )
    one.add_argument(
        "--shell-completion",
        "-sc",
        metavar="install=SHELL",
        help='tab completion: eval "$(ppgd -sc install=bash)"',
    )
    look.add_argument("--package", "-p", metavar="KEY", help="with --cfg: only what is under this key")
    look.add_argument("--resolve", action="store_true", help="with --cfg: resolve Hydra's own references too")


def main(arguments: Namespace) -> int:
    from ppgd import config
    from ppgd.core import InputError

    if (arguments.resolve or arguments.package) and not arguments.cfg:
        raise InputError("--resolve and --package go with --cfg job, --cfg hydra or --cfg all.")
    if arguments.list:
        for group, options in config.groups(arguments.config_dir).items():
            print(f"{group}: {', '.join(options)}")
    elif arguments.shell_completion:
        config.complete(arguments.shell_completion, COMMANDS)
    elif arguments.info or arguments.hydra_help:
        flags = ["--info", arguments.info] if arguments.info else ["--hydra-help"]
        config.print_hydra_report(flags, arguments.overrides, arguments.config_dir)
    else:
        plan = config.plan(arguments.overrides, multirun=arguments.multirun, config_dirs=arguments.config_dir)
        if not arguments.cfg:
            return run_and_tell(plan)
        print(
            config.to_yaml(plan.jobs, arguments.cfg, package=arguments.package, resolve=arguments.resolve),
            end="",
        )
    return 0
