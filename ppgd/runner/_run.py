"""One job, checked: everything is built, and nothing is written."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppgd import config as configs
from ppgd.config import Job, Observation, collected_warnings
from ppgd.core import InputError, PointPattern, Scene, limited_threads, require_choice, require_integer
from ppgd.runner._identity import folder_name, pattern_name, provenance, readable_name, run_id
from ppgd.runner._outcome import Outcome
from ppgd.runner._released import released_folder
from ppgd.runner._scene import scene_settings
from ppgd.runner._source import Source, source_key
from ppgd.runs import OUTSIDE_ID, RunFolder, checksum
from ppgd.tracking import without_password

MAX_SAMPLES = 100_000  # Their files are named by five digits.
_LACK_OF_MEANS = ("UncompletedJobError", "TimeoutError", "MemoryError", "OutOfMemoryError", "OSError")


class Run:
    """A job whose objects are built and whose folder is chosen. Making one writes nothing.

    Args:
        job: One of `ppgd.config.plan(...).jobs`.
        sources: A dict for the runs of a sweep to share, so that they read or build each process once.
        path: The run's folder, in place of the one that `out` gives.

    Attributes:
        id: The run's id.
        name: Its readable name.
        folder: Its `RunFolder`, which may not exist yet.
    """

    def __init__(self, job: Job, sources: dict[str, Source] | None = None, path: Path | None = None) -> None:
        from ppgd.evaluation import references_needed  # Not every worker needs it.

        self.job, config = job, job.config
        self.seed = require_integer("seed", config.get("seed"), at_least=0)
        self.samples = require_integer("samples", config.get("samples"), at_least=0, at_most=MAX_SAMPLES)
        self.workers = require_integer("workers", config.get("workers"), at_least=1)
        self.threads = require_integer("threads", config.get("threads"), at_least=1, at_most=1024)
        self.fresh, self.isolate, self.report = (
            _switch(config, key, default)
            for key, default in (("fresh", False), ("isolate", True), ("report", True))
        )
        for key in ("process", "schedule", "device", "variability", "out"):
            if key not in config:
                raise InputError(f"The config needs the key {key}.")
        self._scene = scene_settings(config)
        self.sweep_size: int | None = None
        configs.make_importable(job.config_dirs)
        with job.environment(), limited_threads(self.threads):
            self.source = shared_source(job, {} if sources is None else sources)
            self._inputs = self.source.checksums(self._scene)
            self._process_seed = self._seed_of_process()
            self.plugins = configs.plugin_files(config, job.config_dirs)
            self._plugin_checksums = {name: checksum(file) for name, file in self.plugins.items()}
            self.name = readable_name(job)
            self._place(path)
            self.model = configs.build_model(self.job.config)
            self.evaluators = configs.build_evaluators(self.job.config)
            self.references = references_needed(self.evaluators)
            self.tracker = configs.build_tracker(config)
        self.asked = job
        self.check_folder()

    def observation(self) -> Observation:
        """The pattern or patterns to fit, with the notes on how they were read."""
        return self.source.observe(self._process_seed, pattern_name(self.job))

    def scene(self, observed: PointPattern) -> Scene:
        """The run's scene, in the frame of `observed`.

        :meta private:
        """
        return self.source.scene(self._scene, observed.window)

    def reference(self, index: int) -> PointPattern | None:
        """A further draw of the process, in the samples' window; None for a file.

        :meta private:
        """
        return self.source.origin.reference(self._process_seed, index, self.folder.sample_window)

    def check_model(self) -> None:
        """Raise InputError if the model cannot take such an observation, or the scene."""
        # Fitting warns again.
        with self.job.environment(), limited_threads(self.threads), collected_warnings():
            try:
                example = self.source.example(self._process_seed, pattern_name(self.job))
                scene = self.scene(example.pattern)
                if self.samples:
                    self.model.check(one_or_several(example.patterns), scene)
            except InputError:
                raise
            except (Exception, SystemExit):
                pass  # A bug, in a plug-in say. It fails this job alone when it runs, with its traceback.

    def is_finished(self) -> bool:
        """Whether the folder already holds all that the job asks for."""
        folder = self.folder
        return (
            folder.exists()
            and folder.status == "finished"
            and not self.missing_samples()
            and not (self.report and not folder.files("report.html"))
            and not _evaluation_was_cut_short(folder)
        )

    def missing_samples(self) -> list[int]:
        """The indices of the samples that are asked for and not yet saved."""
        return sorted(set(range(self.samples)) - set(self.folder.sample_indices()))

    def check_folder(self) -> None:
        """Raise InputError if the folder cannot be written, or holds something other than this run."""
        path = self.folder.path
        nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise InputError(f"The run cannot go in {path}: {nearest} is a file. Choose another out.")
        # Looked at before run.json, which another process starting this run writes before these.
        clashes = self.folder.reserved_files()
        if self.folder.exists():
            other = RunFolder.open(path)
            if other.id != self.id and not (self.earlier and self.earlier.path == path):
                raise InputError(
                    f"{path} holds another run ({other.name}, id {other.id}), whose "
                    f"{self._difference(other)}. Choose another out, or delete that folder."
                )
        elif clashes:
            raise InputError(f"A run in {path} would replace its {clashes[0].name}. Choose another out.")
        if not (os.access(nearest, os.W_OK) or self.is_finished()):
            raise InputError(f"The run cannot go in {path}: {nearest} is not writable.")

    def record(self) -> dict[str, Any]:
        """What `run.json` starts with."""
        job = self.job
        return {
            "id": self.id,
            "name": self.name,
            "process": job.choices.get("process"),
            "model": job.choices.get("model"),
            "choices": job.choices,
            "changed": _plain(job.changed),
            "sweep": job.sweep,
            "swept": self._swept(),
            **self.memberships({"sweeps": {}, "experiments": []}),
            "inputs": self._inputs,
            "plugins": self._plugin_checksums,
            **provenance(),
        }

    def memberships(self, record: dict[str, Any], own: bool = True) -> dict[str, Any]:
        """The sweeps and MLflow experiments in `record`, and with `own` this job's too.

        :meta private:
        """
        sweeps, experiments = dict(record["sweeps"]), list(record["experiments"])
        if record.get("format") == 1 and not experiments and (tracking := self.folder.config.get("tracking")):
            experiments = [str(tracking.get("experiment"))]  # Only its config says where it was logged.
        if own and self.job.sweep:
            sweeps.setdefault(self.job.sweep, {"swept": self._swept(), "jobs": self.sweep_size})
        if own and self.tracker and self.tracker.experiment not in experiments:
            experiments.append(self.tracker.experiment)
        return {"sweeps": sweeps, "experiments": experiments}

    def recorded_config(self) -> dict[str, Any]:
        """What `config.yaml` holds: the job's config, less any password."""
        config = self.job.config
        samples = max(self.samples, len(self.folder.sample_indices()))
        once = {"fresh": False} if self.fresh else {}
        return config | once | {"samples": samples, "tracking": _plain(config.get("tracking"))}

    def outcome(
        self, status: Any, seconds: float = 0, error: str | None = None, bad_input: bool = False
    ) -> Outcome:
        """This run's `Outcome`, with these fields.

        :meta private:
        """
        return Outcome(self.name, self.folder.path, status, seconds, error, bad_input)

    def _place(self, path: Path | None) -> None:
        """Set `id` and `folder`, and `earlier`: the folder that fresh=true is to set aside."""
        job = self.job
        self.id = run_id(job.config, self._inputs, self._plugin_checksums)
        named = path is not None or (job.config["out"] is not None and job.sweep is None)
        self.folder = RunFolder(path or self._path())
        own = self.folder if self.folder.exists() and self.folder.record["id"] == self.id else None
        released = (
            None
            if own
            else released_folder(
                job, self._inputs, self._plugin_checksums, self.folder.path, siblings=not named
            )
        )
        self.earlier = (own or released) if self.fresh else None
        if released and not self.fresh:
            # Its further samples follow the config that made its first.
            how = {key: value for key, value in job.config.items() if key in (*OUTSIDE_ID, "process")}
            self.job = replace(job, config=released.config | how)
            self.id, self.folder = released.id, released

    def _path(self) -> Path:
        out = self.job.config["out"]
        if isinstance(out, dict | list | bool):
            raise InputError(f"out must be a folder's path, not {out!r}.")
        if out is None:
            return Path("outputs", "runs", folder_name(self.job, self.id))
        parent = Path(str(out)).expanduser()
        return parent if self.job.sweep is None else parent / folder_name(self.job, self.id)

    def _seed_of_process(self) -> int:
        seed = self.job.config["process"].get("seed")
        return self.seed if seed is None else require_integer("process.seed", seed, at_least=0)

    def _swept(self) -> Any:
        return _plain({key: self.job.changed[key] for key in self.job.swept})

    def _difference(self, other: RunFolder) -> str:
        if list(other.record.get("inputs", {}).values()) != list(self._inputs.values()):
            return "input files differ"
        return (
            "config differs" if other.record.get("plugins") == self._plugin_checksums else "plug-ins differ"
        )


def shared_source(job: Job, sources: dict[str, Source]) -> Source:
    if (key := source_key(job)) not in sources:
        sources[key] = Source(configs.build_origin(job.config))
    return sources[key]


def one_or_several(patterns: Sequence[PointPattern]) -> PointPattern | Sequence[PointPattern]:
    return patterns[0] if len(patterns) == 1 else patterns


def _evaluation_was_cut_short(folder: RunFolder) -> bool:
    """An evaluator that lacked time or memory may well succeed at another try."""
    from ppgd.runs import saved_results

    return any(each.get("error", "").startswith(_LACK_OF_MEANS) for each in saved_results(folder).values())


def _switch(config: dict[str, Any], key: str, default: bool) -> bool:
    """A folder of the first release has no such key."""
    require_choice(key, value := config.get(key, default), (True, False))
    return bool(value)


def _plain(settings: Any) -> Any:
    """Fit for a record that may be shared: strict JSON, with no password."""
    return json.loads(without_password(json.dumps(settings, default=str)), parse_constant=str)
