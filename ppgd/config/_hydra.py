"""Everything that ppgd asks of Hydra. No other module imports it.

`hydra.main` starts each job as soon as it is composed, and owns the process. ppgd checks a whole sweep first,
and is also called from Python, so it drives Hydra's loader, jobs, launchers and sweepers itself.
"""

import copy
import logging
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType as ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep as IntervalSweep
from hydra.core.override_parser.types import Override as Override
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobRuntime, JobStatus, configure_log, run_job, setup_globals
from hydra.core.utils import env_override as env_override
from hydra.errors import ConfigCompositionException, HydraException, OverrideParseException
from hydra.errors import MissingConfigException as MissingConfigException
from hydra.plugins.completion_plugin import CompletionPlugin
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.types import HydraContext
from hydra.types import RunMode as RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import GrammarParseError, MissingMandatoryValue, OmegaConfBaseException

from ppgd.core import InputError, warn

_REQUEUES = 3
_config_dirs: ContextVar[tuple[Path, ...] | None] = ContextVar("config_dirs", default=None)


@contextmanager
def as_input_error() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's complaints into one plain sentence each."""
    try:
        yield
    except InputError:
        raise
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} needs a value: add {error.full_key}=...") from None
    except GrammarParseError as error:
        raise InputError(
            f"{error.full_key or 'A value'} has a ${{ that starts no reference such as ${{seed}}. "
            "For those two characters as text, write \\${."
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"A config file is not valid YAML: {' '.join(str(error).split())}") from None
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        parts = (str(each).partition("\n    ")[0] for each in (error, error.__cause__) if each)
        raise InputError(": ".join(" ".join(part.split()) for part in parts if part)) from None


def literal(plain: Any) -> Any:
    """Resolved data, escaped so that OmegaConf reads no reference in its text."""
    if isinstance(plain, dict):
        return {key: literal(value) for key, value in plain.items()}
    if isinstance(plain, list):
        return [literal(item) for item in plain]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", plain) if isinstance(plain, str) else plain


def quoted(text: str) -> str:
    """Text as a value of Hydra's grammar."""
    return QuotedString(text, Quote.single).with_quotes()


# Loading configs


def shipped(name: str) -> Path:
    """The folder `conf` or `experiments`: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name


def config_loader(config_dirs: tuple[Path, ...]) -> ConfigLoader:
    """Hydra's loader of ppgd's configs and of those in these folders."""
    setup_globals()
    with _own_hydra(config_dirs):
        hydra.initialize_config_dir(str(shipped("conf")), JobRuntime.instance().get("name"), "1.3")
        return GlobalHydra.instance().config_loader()


def load(loader: ConfigLoader, overrides: Sequence[str]) -> DictConfig:
    """The config with these choices of groups, together with its `hydra`."""
    try:
        return loader.load_configuration("config", list(overrides), RunMode.RUN, False)
    except KeyError as error:
        raise InputError(f"hydra.job.env_copy names {error}, which is not in the environment.") from None
    except ConfigCompositionException as error:
        if unused := re.search(r"Could not override '([^']+)'\. No match", str(error)):
            raise InputError(f"The chosen config has no place for a {unused[1]}.") from None
        raise


def parsed(loader: ConfigLoader, text: str) -> Override | None:
    """A setting as Hydra's grammar reads it; None if it cannot."""
    with suppress(OverrideParseException):
        return OverridesParser.create(loader).parse_overrides([text])[0]
    return None


@contextmanager
def _own_hydra(config_dirs: tuple[Path, ...]) -> Iterator[None]:
    """A Hydra started in here searches these folders, and leaves alone that of a program which calls ppgd."""
    Plugins.instance().register(ExperimentSource)
    Plugins.instance().register(PpgdFolders)
    outer, token = GlobalHydra.instance(), _config_dirs.set(config_dirs)
    GlobalHydra.set_instance(copy.copy(outer))
    GlobalHydra.instance().clear()
    try:
        yield
    finally:
        GlobalHydra.set_instance(outer)
        _config_dirs.reset(token)


class PpgdFolders(SearchPathPlugin):
    """Adds the shipped experiments and the user's folders to the search path."""

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if (config_dirs := _config_dirs.get()) is not None:
            search_path.append("ppgd", f"experiments://{shipped('experiments').parent}")
            for folder in config_dirs:
                search_path.append("user", f"file://{folder}")
                search_path.append("user", f"experiments://{folder}")


class ExperimentSource(ConfigSource):
    """Serves FOLDER/experiments as the group `experiment`, and nothing else."""

    def __init__(self, provider: str, path: str) -> None:
        super().__init__(provider, path)
        kinds: list = Plugins.instance().discover(ConfigSource)
        self._files = next(kind for kind in kinds if kind.scheme() == "file")(provider, f"file://{self.path}")

    @staticmethod
    def scheme() -> str:
        return "experiments"

    def available(self) -> bool:
        return True

    def load_config(self, config_path: str) -> ConfigResult:
        return self._files.load_config(_plural(config_path))

    def is_group(self, config_path: str) -> bool:
        return config_path.split("/")[0] == "experiment" and self._files.is_group(_plural(config_path))

    def is_config(self, config_path: str) -> bool:
        return config_path.split("/")[0] == "experiment" and self._files.is_config(_plural(config_path))

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return self._files.list(_plural(config_path), results_filter)


def _plural(config_path: str) -> str:
    return config_path.replace("experiment", "experiments", 1)


# Hydra's own command line


def print_report(words: Sequence[str], config_dirs: tuple[Path, ...]) -> None:
    """Let Hydra's command line answer flags that run no job, such as `--info`."""
    log, argv = logging.getLogger(), sys.argv
    level, handlers = log.level, list(log.handlers)
    sys.argv = ["ppgd", *words]
    try:
        with _own_hydra(config_dirs), suppress(SystemExit):
            hydra.main(str(shipped("conf")), "config", "1.3")(lambda config: None)()
    finally:
        sys.argv, log.handlers = argv, handlers
        log.setLevel(level)


def completers() -> dict[str, Any]:
    """The classes that complete a command line, by shell."""
    plugins: list[Any] = Plugins.instance().discover(CompletionPlugin)
    return {each.provides(): each for each in plugins}


# Jobs and callbacks


def with_hydra(
    config: Any, settings: DictConfig, overrides: Sequence[str], number: int, is_sweep: bool
) -> DictConfig:
    """A job's config together with its `hydra`: what callbacks, launchers and `${hydra:...}` see."""
    setup_globals()
    whole = copy.deepcopy(settings)
    with open_dict(whole):
        whole.merge_with(config)
    OmegaConf.copy_cache(config if OmegaConf.is_config(config) else whole, whole)
    job, style = whole.hydra.job, whole.hydra.job.config.override_dirname
    whole.hydra.mode = RunMode.MULTIRUN if is_sweep else RunMode.RUN
    whole.hydra.overrides.task = list(overrides)
    job.id = job.num = number
    named = (each for each in overrides if each.lstrip("+~").partition("=")[0] not in style.exclude_keys)
    job.override_dirname = style.item_sep.join(sorted(named)).replace("=", style.kv_sep)
    return whole


@contextmanager
def current(whole: DictConfig) -> Iterator[None]:
    """Make this the job that `${hydra:...}` and `HydraConfig.get()` speak of, with its environment."""
    outer = HydraConfig.instance().cfg
    HydraConfig.instance().set_config(whole)
    OmegaConf.set_readonly(whole.hydra, False)
    try:
        with env_override(dict(whole.hydra.job.env_set)):
            yield
    finally:
        HydraConfig.instance().cfg = outer


class Callbacks(list[Any]):
    """Those of `hydra.callbacks`, told of events in Hydra's order. One that raises costs a warning."""

    @classmethod
    def of(cls, whole: DictConfig) -> "Callbacks":
        with as_input_error(), current(whole):
            return cls(map(hydra.utils.instantiate, whole.hydra.callbacks.values()))

    def notify(self, event: str, **details: Any) -> None:
        for callback in reversed(self) if event.endswith("_end") else self:
            try:
                getattr(callback, event)(**details)
            except Exception as error:
                warn(f"The callback {type(callback).__name__}.{event} raised {type(error).__name__}: {error}")

    def on_job_start(self, **details: Any) -> None:
        self.notify("on_job_start", **details)

    def on_job_end(self, **details: Any) -> None:
        self.notify("on_job_end", **details)


def start_logging(whole: DictConfig) -> None:
    """Set up `hydra/hydra_logging`."""
    configure_log(whole.hydra.hydra_logging, whole.hydra.verbose)


def call_as_job(function: Callable[[], Any], whole: DictConfig, folder: Path, callbacks: Callbacks) -> None:
    """Call a function with Hydra's logging, between the callbacks, which are given what it returns."""
    errors: list[Exception] = []

    def task(_: DictConfig) -> Any:
        try:
            return function()
        except Exception as error:
            errors.append(error)  # Hydra would print a line of its own on raising it again.
            raise

    whole.hydra.run.dir = literal(str(folder))
    run_job(task, whole, "hydra.run.dir", None, _context(None, callbacks))
    if errors:
        raise errors[0]


def job_return(value: Any, overrides: Sequence[str] = ()) -> JobReturn:
    """What Hydra says of a job that returned this value, or failed with this error."""
    status = JobStatus.FAILED if isinstance(value, Exception) else JobStatus.COMPLETED
    result = JobReturn(overrides=list(overrides), working_dir=str(Path.cwd()), status=status)
    result.return_value = value
    return result


def _context(loader: Any, callbacks: Any) -> HydraContext:
    return HydraContext(config_loader=loader, callbacks=callbacks)


# Sweepers and launchers


def sweep(whole: DictConfig, arguments: Sequence[str], launch: Callable[..., Sequence[JobReturn]]) -> None:
    """Run the sweeper. `launch` gets each batch: its jobs' settings, and the number of its first job."""
    whole.hydra.launcher = {"_target_": "hydra_plugins.ppgd_batches.BatchLauncher"}
    with current(whole):
        Plugins.instance().instantiate_sweeper(
            hydra_context=_context(_Unchecked(), None), task_function=launch, config=whole
        ).sweep(arguments=list(arguments))


class _Unchecked:
    """Stands for the loader where a sweeper checks a batch, which ppgd does itself."""

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        return master_config


@dataclass(frozen=True)
class Launcher:
    """The choice of `hydra/launcher`, with its settings, from a job's whole config."""

    whole: DictConfig

    @property
    def name(self) -> str:
        return str(self.whole.hydra.runtime.choices["hydra/launcher"])

    @property
    def is_local(self) -> bool:
        """Whether jobs run on this machine's cores, with no queue. ppgd's own workers then run them."""
        return self.whole.hydra.launcher._target_.endswith((".BasicLauncher", ".JoblibLauncher"))

    @property
    def is_slurm(self) -> bool:
        return self.whole.hydra.launcher._target_.endswith(".SlurmLauncher")

    def workers(self, configured: int) -> int:
        """`hydra.launcher.n_jobs` where the user set it, or else `configured`: never every core unasked."""
        with as_input_error(), current(self.whole):
            count = self.whole.hydra.launcher.get("n_jobs", 0)
        return count if count > 0 else configured

    def launch(self, task: Callable[[int], None], count: int, logs: Path, cores: int) -> None:
        """Call `task(0)` to `task(count - 1)` in other processes, and raise what any of them raised."""
        # The launcher gets an empty config that logs and saves nothing: each task is a job of its own.
        overrides = [
            *("hydra/hydra_logging=none", "hydra/job_logging=none", "hydra.output_subdir=null"),
            *("hydra.job.chdir=false", "hydra.job.name=ppgd", "hydra.sweep.subdir=."),
            f"hydra.sweep.dir={quoted(literal(logs.as_posix()))}",
        ]
        loader = config_loader(())
        config = loader.load_configuration(None, overrides, RunMode.MULTIRUN)
        with open_dict(config.hydra):
            del config.hydra["launcher"]
            config.hydra.launcher = literal(self._settings(logs, cores))
        context = _context(loader, Callbacks())
        launcher = Plugins.instance().instantiate_launcher(context, partial(_by_number, task), config)
        try:
            results = launcher.launch([[] for _ in range(count)], initial_job_idx=0)
        except Exception:
            if self.is_slurm:
                _wait_for_slurm(str(config.hydra.launcher.submitit_folder))
            raise
        for result in results:
            result.return_value  # noqa: B018 (raises what the task raised)

    def _settings(self, logs: Path, cores: int) -> Any:
        self.whole.hydra.sweep.dir = literal(logs.as_posix())
        with as_input_error(), current(self.whole):
            settings: Any = OmegaConf.to_container(self.whole.hydra.launcher, resolve=True)
        if settings.get("cpus_per_task", cores) is None:
            settings["cpus_per_task"] = cores
        if settings.get("tasks_per_node", 1) != 1 or settings.get("nodes", 1) != 1:
            raise InputError("A job is one task on one node: leave hydra.launcher's nodes and tasks at 1.")
        # A run goes on where it stopped, so a job that meets its time limit is worth another turn.
        is_chosen = "max_num_timeout" in str(self.whole.hydra.overrides.hydra)
        if settings.get("max_num_timeout") == 0 and not is_chosen:
            settings["max_num_timeout"] = _REQUEUES
        return settings


def _by_number(task: Callable[[int], None], config: DictConfig) -> None:
    task(HydraConfig.get().job.num)


def _wait_for_slurm(folder: str) -> None:
    """The launcher gives up at the first job that Slurm ends, while the others still run."""
    import submitit

    for file in Path(folder.partition("%")[0]).glob("*_*/*_submitted.pkl"):
        submitit.SlurmJob(folder, file.parent.name).wait()
