"""One job, checked: everything is built, and nothing is written."""

import json
import os
from pathlib import Path
from typing import Any

import ppgd
from ppgd import config as configs
from ppgd import report
from ppgd.config import Job, collected_warnings
from ppgd.core import InputError, require_integer, warn
from ppgd.runner._identity import folder_name, provenance, readable_name, run_id
from ppgd.runner._source import Source
from ppgd.runner._workers import limited_threads
from ppgd.runs import RunFolder, checksum
from ppgd.tracking import without_password

MAX_SAMPLES = 100_000  # Their files are named by five digits.


class Run:
    def __init__(self, job: Job, sources: dict[str, Source] | None = None) -> None:
        """`sources` is shared by the runs of a sweep, which then read or build each process once."""
        self.job, config = job, job.config
        self.seed = require_integer("seed", config.get("seed"), at_least=0)
        self.samples = require_integer("samples", config.get("samples"), at_least=0, at_most=MAX_SAMPLES)
        self.workers = require_integer("workers", config.get("workers"), at_least=1)
        self.threads = require_integer("threads", config.get("threads"), at_least=1, at_most=1024)
        for key in ("process", "schedule", "device", "variability", "out"):
            if key not in config:
                raise InputError(f"The config needs the key {key}.")
        configs.make_importable(job.config_dirs)
        sources = {} if sources is None else sources
        with limited_threads(self.threads):
            self.model = configs.build_model(config)
            self.evaluators = configs.build_evaluators(config)
            self.references = report.references_needed(self.evaluators)
            self.tracker = configs.build_tracker(config)
            if (key := source_key(job)) not in sources:
                sources[key] = Source(configs.build_origin(config))
            self.source = sources[key]
        self.plugins = configs.plugin_files(config, job.config_dirs)
        self._plugin_checksums = {name: checksum(path) for name, path in self.plugins.items()}
        self.id = run_id(config, self.source.checksums, self._plugin_checksums)
        self.name = readable_name(job)
        self.folder = RunFolder(self._path())
        self.check_folder()
        self._warn_of_version()

    def check_model(self) -> None:
        """Raise InputError if the model cannot take such an observation."""
        with limited_threads(self.threads), collected_warnings():  # Fitting warns again.
            try:
                example = self.source.example(self.seed)
                if self.samples:
                    self.model.check(example)
            except InputError:
                raise
            except (Exception, SystemExit):
                pass  # A bug, in a plug-in say. It fails this job alone when it runs, with its traceback.

    def is_finished(self) -> bool:
        return self.folder.exists() and self.folder.status == "finished" and not self.missing_samples()

    def missing_samples(self) -> list[int]:
        return sorted(set(range(self.samples)) - set(self.folder.sample_indices()))

    def check_folder(self) -> None:
        path = self.folder.path
        nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise InputError(f"The run cannot go in {path}: {nearest} is a file. Choose another out.")
        # Looked at before run.json, which another process starting this run writes before these.
        clashes = self.folder.reserved_files()
        if self.folder.exists():
            if (other := RunFolder.open(path)).id != self.id:
                raise InputError(
                    f"{path} holds another run ({other.name}, id {other.id}), whose "
                    f"{self._difference(other)}. Choose another out, or delete that folder."
                )
        elif clashes:
            raise InputError(f"A run in {path} would replace its {clashes[0].name}. Choose another out.")
        if not (os.access(nearest, os.W_OK) or self.is_finished()):
            raise InputError(f"The run cannot go in {path}: {nearest} is not writable.")

    def record(self) -> dict[str, Any]:
        job = self.job
        return {
            "id": self.id,
            "name": self.name,
            "process": job.choices.get("process"),
            "model": job.choices.get("model"),
            "choices": job.choices,
            "changed": _plain(job.changed),
            "sweep": job.sweep,
            "swept": _plain({key: job.changed[key] for key in job.swept}),
            "inputs": self.source.checksums,
            "plugins": self._plugin_checksums,
            **provenance(),
        }

    def recorded_config(self) -> dict[str, Any]:
        samples = max(self.samples, len(self.folder.sample_indices()))
        return self.job.config | {"samples": samples, "tracking": _plain(self.job.config.get("tracking"))}

    def _path(self) -> Path:
        out = self.job.config["out"]
        if isinstance(out, dict | list | bool):
            raise InputError(f"out must be a folder's path, not {out!r}.")
        if out is None:
            return Path("outputs", "runs", folder_name(self.job, self.id))
        parent = Path(str(out)).expanduser()
        return parent if self.job.sweep is None else parent / folder_name(self.job, self.id)

    def _difference(self, other: RunFolder) -> str:
        if list(other.record.get("inputs", {}).values()) != list(self.source.checksums.values()):
            return "input files differ"
        return (
            "config differs" if other.record.get("plugins") == self._plugin_checksums else "plug-ins differ"
        )

    def _warn_of_version(self) -> None:
        made_by = self.folder.record.get("versions", {}).get("ppgd") if self.folder.exists() else None
        if made_by not in (None, ppgd.__version__):
            warn(
                f"{self.folder.path} was made by ppgd {made_by}, and this is version {ppgd.__version__}. "
                "Its samples are kept; delete the folder to make them anew."
            )


def source_key(job: Job) -> str:
    return json.dumps(job.config["process"], default=str)


def _plain(settings: Any) -> Any:
    """Fit for a record that may be shared: strict JSON, with no password."""
    return json.loads(without_password(json.dumps(settings, default=str)), parse_constant=str)
