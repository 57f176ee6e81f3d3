"""A job: one config to run, the objects that it names, and what tells it from any other."""

from __future__ import annotations

import hashlib
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from omegaconf import DictConfig
from pydantic import Field

from ppgd.config import _hydra
from ppgd.config._build import build_evaluators, build_model, instantiate
from ppgd.config._plugins import forget_edited, plugin_checksums, plugin_files, targets
from ppgd.config._source import Observation, Source, build_source, scene_settings
from ppgd.core import Count, InputError, Integer, PositiveCount, Scene, check, collected_warnings
from ppgd.runs import OUTSIDE_ID, RunFolder, checksum, code_fingerprint

if TYPE_CHECKING:
    from ppgd.synthesis import Model, Task

_CONSTRAINTS: dict[str, Any] = {
    "seed": Count,
    "samples": Annotated[Integer, Field(ge=0, le=100_000)],  # Their files are named by five digits.
    "workers": PositiveCount,
    "threads": Annotated[Integer, Field(ge=1, le=1024)],
    **dict.fromkeys(("fresh", "isolate", "report"), Literal[True, False]),
}
_NAMED_AS = {"scene.window": "into", "process.seed": "process.seed"}


@dataclass(frozen=True)
class Job:
    """One config to run. Its objects are built when first asked for, in each process anew.

    Attributes:
        config: Resolved, plain data.
        choices: The file chosen in each group.
        changed: The keys and groups that were overridden or swept, and their values.
        swept: Those of `changed` that vary in the sweep.
        sweep: The sweep's name; None for a single run.
        config_dirs: The user's folders of configs and modules.
        sweep_size: How many runs the sweep has, if that is known.
        hydra: Hydra's own settings, which the jobs of a sweep share.
        overrides, number: The settings as typed, and the job's place in its sweep.
        environment: The variables of `hydra.job.env_set`.
        callbacks: Those of `hydra.callbacks`.
        sources: The processes and files that it shares with other jobs.
    """

    config: dict[str, Any]
    choices: dict[str, str]
    changed: dict[str, Any]
    swept: tuple[str, ...] = ()
    sweep: str | None = None
    config_dirs: tuple[Path, ...] = ()
    _: KW_ONLY
    sweep_size: int | None = None
    hydra: DictConfig = field(repr=False, compare=False)
    overrides: tuple[str, ...] = ()
    number: int = 0
    environment: Mapping[str, str] = field(default_factory=dict, repr=False)
    callbacks: _hydra.Callbacks = field(default_factory=_hydra.Callbacks, repr=False, compare=False)
    sources: dict[str, Source] = field(default_factory=dict, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"sources": {}}

    def check(self) -> None:
        """Raise InputError for a key that is missing or out of range."""
        for key, kind in _CONSTRAINTS.items():
            check(key, self.config.get(key), kind)
        for key in ("process", "schedule", "device", "variability", "out"):
            if key not in self.config:
                raise InputError(f"The config needs the key {key}.")
        if not isinstance(self.config["process"], dict):
            raise InputError("process must name a config, such as process=voronoi.")
        check("process.seed", self.process_seed, Count)
        if isinstance(out := self.config["out"], dict | list | bool):
            raise InputError(f"out must be a folder's path, not {out!r}.")

    # What the config names

    @cached_property
    def plugin_files(self) -> dict[str, Path]:
        """The files of the user's code, by their path below `sys.path`."""
        return plugin_files(self.config)

    @cached_property
    def source(self) -> Source:
        """The process or file that gives the observation."""
        if self.source_key not in self.sources:
            with self._building():
                self.sources[self.source_key] = build_source(self.config)
        return self.sources[self.source_key]

    @cached_property
    def source_key(self) -> str:
        """The same for jobs that can share a source, as those of one file's patterns do."""
        node = self.config["process"]
        shared = node if self.pattern is None else node | {"pattern": True}
        return json.dumps([shared, plugin_checksums(node)], default=str)

    @property
    def process_seed(self) -> int:
        """The seed of the observation and its references."""
        seed = self.config["process"].get("seed")
        return self.config["seed"] if seed is None else seed

    @property
    def pattern(self) -> Any:
        """Which of a file's patterns the job observes; None for all of them, and for a simulated process."""
        node = self.config["process"]
        return None if "_target_" in node else node.get("pattern")

    @property
    def observation(self) -> Observation:
        """The patterns to fit."""
        return self.source.observe(self.process_seed, self.pattern)

    @property
    def scene(self) -> Scene:
        """Where the samples go."""
        window = self.source.example(self.process_seed, self.pattern).patterns[0].window
        return self.source.scene(scene_settings(self.config), window)

    @property
    def model(self) -> Model:
        """The model, not yet fitted."""
        return self._model[0]

    @property
    def evaluators(self) -> dict[str, Any]:
        """The evaluators, by name."""
        return self._evaluators[0]

    @cached_property
    def tracker(self) -> Any:
        """The `ppgd.tracking.Tracker`; None for `tracking=none`."""
        return instantiate(self.config["tracking"], "tracking") if self.config.get("tracking") else None

    @cached_property
    def task(self) -> tuple[Task, list[str]]:
        """What the model is asked to do, and the warnings of checking it. Raises InputError if it cannot."""
        patterns, scene = self.observation.patterns, self.scene
        with collected_warnings() as warnings:
            return self.model.check(patterns, scene), warnings

    @cached_property
    def _model(self) -> tuple[Model, dict[str, str]]:
        return self._built(build_model)

    @cached_property
    def _evaluators(self) -> tuple[dict[str, Any], dict[str, str]]:
        return self._built(build_evaluators)

    def _built(self, build: Callable[[dict[str, Any], list[Path]], Any]) -> tuple[Any, dict[str, str]]:
        """An object, and the checksums of the files that its parts declare."""
        declared: list[Path] = []
        with self._building():
            return build(self.config, declared), _checksums(declared)

    def _building(self) -> AbstractContextManager[None]:
        forget_edited(self.plugin_files)
        return self.variables()

    # Identity

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The checksum of each file that the samples depend on, by path."""
        return self.source.checksums(scene_settings(self.config)) | self._model[1]

    @cached_property
    def plugins(self) -> dict[str, str]:
        """The checksum of each of the user's modules that the samples depend on."""
        return plugin_checksums(self._settings)

    @cached_property
    def id(self) -> str:
        """A hash of all that can change a sample, but for ppgd's own code, which the folder records."""
        settings = self._settings | {"scene": scene_settings(self.config)}
        # A sweep over evaluators needs a folder for each one's scores.
        if any(_group(key) in ("evaluator", "experiment") for key in self.swept):
            settings["evaluator"] = self.config.get("evaluator")
        return _hash(settings, self.inputs, self.plugins)

    @cached_property
    def scoring(self) -> str | None:
        """A hash of all that can change the scores of given samples; None if there is no evaluator."""
        if not self.evaluators:
            return None
        settings = {"evaluator": self.config["evaluator"], "code": code_fingerprint("scores")}
        return _hash(settings, self._evaluators[1], plugin_checksums(settings))

    @property
    def _settings(self) -> dict[str, Any]:
        return {key: value for key, value in self.config.items() if key not in OUTSIDE_ID}

    @cached_property
    def name(self) -> str:
        """A label such as "voronoi ergodic J=3 seed=1": the process or file, the model, and the changes."""
        process, config = self.choices.get("process", "process"), self.config
        if process == "file":
            process = Path(str(config["process"]["path"])).name
        keys = [
            key
            for key in self.changed
            if key not in ("process", "model", "process.path")
            and (key in self.swept or _group(key) not in (*OUTSIDE_ID, "experiment"))
        ]
        # These count however they were set, as by a flag of `synth`.
        flagged = {f"scene.{key}": value for key, value in scene_settings(config).items()}
        flagged |= {"process.pool": True} if config["process"].get("pool") is True else {}
        flagged |= {"seed": config["seed"]} if config["seed"] != 0 else {}
        keys += [key for key in flagged if key not in keys]
        keys.sort(key=lambda key: key not in self.swept)  # Tables cut a name short.
        values = flagged | self.changed
        endings = [_NAMED_AS.get(key, key.rpartition(".")[2]) for key in keys]
        settings = [
            f"{ending if endings.count(ending) == 1 else key}={_brief(values[key])}"
            for key, ending in zip(keys, endings, strict=True)
        ]
        return " ".join([process, self.choices.get("model", "model"), *settings])

    @cached_property
    def folder(self) -> RunFolder:
        """Where the run goes. The folder need not exist yet."""
        out = self.config["out"]
        path = Path("outputs", "runs") if out is None else Path(str(out)).expanduser()
        if out is not None and self.sweep is None:
            return RunFolder(path)
        pattern = [] if self.pattern is None else [str(self.pattern)[:40]]
        parts = (
            self.choices.get("process", "process"),
            self.choices.get("model", "model"),
            *pattern,
            self.id,
        )
        return RunFolder(path / "-".join(re.sub(r"\W", "_", part) for part in parts))

    # A run for each of a file's patterns

    @property
    def has_several_patterns(self) -> bool:
        """Whether the job stands for a run of each pattern in a file."""
        node = self.config.get("process")
        if not isinstance(node, dict) or "_target_" in node:
            return False
        return node.get("by") is not None and not node.get("pool") and self.pattern is None

    @property
    def sweep_name(self) -> str | None:
        """The sweep of the job's runs. A job with a run for each pattern is a sweep in itself."""
        if self.sweep or not self.has_several_patterns:
            return self.sweep
        return f"patterns-{_hash(self._settings, {str(self.config['process']['path']): ''}, {})[:6]}"

    def of_pattern(self, name: str) -> Job:
        """The job of one of the file's patterns.

        :meta private:
        """
        return replace(
            self,
            config=self.config | {"process": self.config["process"] | {"pattern": name}},
            changed=self.changed | {"process.pattern": name},
            swept=("process.pattern", *self.swept),
            sweep=self.sweep_name,
        )

    # As a job of Hydra's

    def whole(self) -> DictConfig:
        """The config together with its `hydra`, as callbacks and launchers get it."""
        config, is_sweep = _hydra.literal(self.config), self.sweep is not None
        whole = _hydra.with_hydra(config, self.hydra, self.overrides, self.number, is_sweep)
        whole.hydra.job.env_set = _hydra.literal(dict(self.environment))
        return whole

    def variables(self) -> AbstractContextManager[None]:
        """A context in which the variables of `hydra.job.env_set` are set."""
        return _hydra.env_override(dict(self.environment))

    def call(self, function: Callable[[], None], folder: Path) -> None:
        """Call a function as Hydra's job: in its environment, with its logging, and between its callbacks.

        :meta private:
        """

        def returning_the_objective() -> Any:
            function()
            return self.objective([folder])

        hydra = self.hydra.hydra
        is_logged = hydra.output_subdir is not None or hydra.job_logging.get("root") is not None
        has_plug_ins = any(not target.startswith("ppgd.") for target in targets(self.config))
        if self.callbacks or is_logged or hydra.verbose or has_plug_ins:
            _hydra.call_as_job(returning_the_objective, self.whole(), folder, self.callbacks)
        else:  # Nothing could tell, and Hydra's five copies of the config take a while.
            with self.variables():
                function()

    def objective(self, folders: Sequence[Path]) -> float | list[float] | None:
        """What the job returns to Hydra: the mean over its runs of each metric that `objective` names.

        :meta private:
        """
        if (named := self.config.get("objective")) is None:
            return None
        metrics = [RunFolder(folder).metrics() for folder in folders]

        def mean(name: str) -> float:
            return sum(each.get(name, math.nan) for each in metrics) / len(metrics)

        return list(map(mean, named)) if isinstance(named, list) else mean(named)


class Outcome(NamedTuple):
    """What became of one job.

    Attributes:
        name: The run's readable name.
        path: Its folder, which `RunFolder.open` opens.
        status: "finished", "skipped" if it already was, or "failed".
        seconds: The time spent on it.
        error: Why it failed.
        bad_input: Whether the input was to blame.
    """

    name: str
    path: Path
    status: Literal["finished", "skipped", "failed"]
    seconds: float = 0
    error: str | None = None
    bad_input: bool = False


def _hash(settings: Mapping[str, Any], inputs: Mapping[str, str], plugins: Mapping[str, str]) -> str:
    """Ten digits. An input counts by its name and content, not its folder, so that a project can move."""
    names = {Path(path).name for path in inputs}

    def portable(node: Any) -> Any:
        if isinstance(node, Mapping):
            # Order matters: a schedule's stages run in it.
            return [[str(key), portable(value)] for key, value in node.items()]
        if isinstance(node, list):
            return [portable(item) for item in node]
        return Path(node).name if isinstance(node, str) and Path(node).name in names else node

    content = [portable(dict(sorted(settings.items()))), list(inputs.values()), plugins]
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:10]


def _checksums(declared: Iterable[Path]) -> dict[str, str]:
    """The checksum of each declared file, and of each file in a declared folder."""
    files = (file for path in declared for file in (sorted(path.rglob("*")) if path.is_dir() else [path]))
    try:
        return {str(file): checksum(file) for file in files if not file.is_dir()}
    except OSError as error:
        raise InputError(f"A plug-in's inputs() names {error.filename}: {error.strerror}.") from None


def _group(key: str) -> str:
    return re.split("[./@]", key)[0]


def _brief(value: Any) -> str:
    if isinstance(value, float) and len(repr(value)) > 12:  # As a search draws them.
        return f"{value:.4g}"
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)
    return text if len(text) <= 40 else f"…{text[-39:]}"
