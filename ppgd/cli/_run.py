"""Run one experiment, or a sweep. A finished run is skipped, and an unfinished one goes on.

examples:
  ppgd run process=circles_big descriptor.J=3 samples=2
  ppgd run -m process=voronoi,thomas seed=0,1,2 workers=2
  ppgd run experiment=schedules

groups: process, model, descriptor, schedule, evaluator, tracking, experiment (--list gives their files)
keys:   seed, samples, out, workers, threads, device, variability, and those of the groups (--cfg job)
"""

from argparse import ArgumentParser, Namespace

from ppgd.cli._results import run_and_tell
from ppgd.cli._settings import add_config_arguments


def add_arguments(parser: ArgumentParser) -> None:
    add_config_arguments(parser)
    parser.add_argument("--list", action="store_true", help="list the files of each group, and stop")
    parser.add_argument("--cfg", "-c", choices=["job"], help="print each job's config, and stop")


def main(arguments: Namespace) -> int:
    import yaml

    from ppgd import config

    if arguments.list:
        for group, options in config.groups(arguments.config_dir).items():
            print(f"{group}: {', '.join(options)}")
        return 0
    plan = config.plan(arguments.overrides, multirun=arguments.multirun, config_dirs=arguments.config_dir)
    if arguments.cfg:
        print(yaml.safe_dump_all([job.config for job in plan.jobs], sort_keys=False), end="")
        return 0
    return run_and_tell(plan)
