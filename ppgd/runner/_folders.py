"""A job and its folder: whether the folder is the job's, what is left to do in it, and its record."""

import itertools
import json
import os
import platform
import shutil
import subprocess
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

import ppgd
from ppgd.config import Job, Outcome
from ppgd.core import InputError
from ppgd.runs import RunFolder, code_fingerprint
from ppgd.tracking import without_password

_PACKAGES = ("numpy", "scipy", "numba", "torch", "shapely", "finufft", "gudhi", "pot", "hydra-core", "mlflow")


def missing_samples(job: Job, folder: RunFolder) -> list[int]:
    """The indices of the samples that are asked for and not yet saved."""
    return sorted(set(range(job.config["samples"])) - set(folder.sample_indices()))


def is_finished(job: Job, folder: RunFolder) -> bool:
    """Whether the folder already holds all that the job asks for."""
    return (
        folder.exists()
        and (record := folder.record)["status"] == "finished"
        and (record["id"], record["code"]) == (job.id, code_fingerprint())
        and job.scoring in (None, record.get("scoring"))
        and not missing_samples(job, folder)
        and not (job.config["report"] and not folder.files("report.html"))
    )


def is_outdated(job: Job, folder: RunFolder) -> bool:
    """Whether the folder is to be set aside: other code made this run, or `fresh=true` asks for it."""
    if not folder.exists():
        return False
    record = RunFolder.open(folder.path).record
    if record["code"] != code_fingerprint():
        # An upgrade may have changed the defaults, and so the id.
        is_alike = record["name"] == job.name and _same_inputs(job, record)
        return job.config["fresh"] or record["id"] == job.id or is_alike
    # A run that this very code left unfinished is as fresh as can be, and goes on.
    return job.config["fresh"] and (record["status"] == "finished" or record["id"] != job.id)


def check_folder(job: Job, folder: RunFolder) -> None:
    """Raise InputError unless the folder can be written, and either is the job's or can be set aside."""
    path = folder.path
    nearest = next(each for each in (path, *path.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"The run cannot go in {path}: {nearest} is a file. Choose another out.")
    if not (os.access(nearest, os.W_OK) or is_finished(job, folder)):
        raise InputError(f"The run cannot go in {path}: {nearest} is not writable.")
    if not is_outdated(job, folder):
        return check_holds_no_other(job, folder)
    why = "fresh=true is set" if job.config["fresh"] else "other code made it"
    needed = [Path.cwd(), *map(Path, job.inputs), *job.config_dirs]
    if held := [each for each in needed if each.resolve().is_relative_to(path.resolve())]:
        raise InputError(
            f"{path} would be renamed, as {why}, but {held[0]} lies within it. Choose another out."
        )
    if folder.is_locked():
        raise InputError(f"{path} would be renamed, as {why}, but a process is working on it.")
    return None


def check_holds_no_other(job: Job, folder: RunFolder) -> None:
    """Raise InputError if the folder holds anything that the job would overwrite, or mix its samples with."""
    # Looked at before run.json, which another process starting this run writes before these.
    clashes = folder.reserved_files()
    if not folder.exists():
        if clashes:
            raise InputError(
                f"A run in {folder.path} would replace its {clashes[0].name}. Choose another out."
            )
        return
    record = RunFolder.open(folder.path).record
    if record["id"] == job.id:
        difference = "code differs" if record["code"] != code_fingerprint() else None
    elif not _same_inputs(job, record):
        difference = "input files differ"
    else:
        difference = "config differs" if record.get("plugins") == job.plugins else "plug-ins differ"
    if difference:
        raise InputError(
            f"{folder.path} holds another run ({record['name']}, id {record['id']}), whose {difference}. "
            "Choose another out, or add fresh=true to set that run aside."
        )


def set_aside(folder: RunFolder) -> RunFolder:
    """Rename the folder to NAME.old1, or the next free number."""
    kept = RunFolder(folder.path.rename(_old(folder, _count_of_old(folder) + 1)))
    kept.update(superseded=datetime.now(UTC).isoformat(timespec="milliseconds"))
    return kept


def begin(job: Job, folder: RunFolder) -> None:
    """Mark the run as running, with its observation saved, and without results that are about to change."""
    if not folder.files("observed.csv"):
        observation = job.observation
        record: dict[str, Any] = first_record(job, folder) | {"patterns": list(observation.names)}
        RunFolder.create(folder.path, observation.patterns, recorded_config(job, folder), **record)
    record = folder.record
    folder.update(status="running", ended=None, error=None, **_memberships(job, record))
    if (
        missing_samples(job, folder)
        or not record.get("scoring")
        or job.scoring not in (None, record["scoring"])
    ):
        folder.update(scoring=None, choices=job.choices)
        folder.delete_evaluation()
        folder.delete_figures()
        folder.write_config(recorded_config(job, folder))
    if "notes" not in record:
        folder.write_scene(job.scene)
        folder.write_fields(job.observation.fields)
    (folder.path / "error.txt").unlink(missing_ok=True)
    folder.tidy()
    for name, path in job.plugin_files.items():
        if any(path.resolve().is_relative_to(each) for each in job.config_dirs):
            with folder.writing(f"plugins/{name}") as copy:
                shutil.copyfile(path, copy)


def first_record(job: Job, folder: RunFolder) -> dict[str, Any]:
    """What `run.json` starts with. A run that replaces another takes over its sweeps and experiments."""
    earlier: dict[str, Any] = {"sweeps": {}, "experiments": []}
    kept = {}
    if folder.exists():
        earlier = folder.record
        kept = {key: earlier[key] for key in ("uid", "started")}
    elif count := _count_of_old(folder):
        with suppress(InputError):
            if (replaced := RunFolder(_old(folder, count)).record)["id"] == job.id:
                earlier = replaced
    return kept | {
        "id": job.id,
        "name": job.name,
        "process": job.choices.get("process"),
        "model": job.choices.get("model"),
        "choices": job.choices,
        "changed": _plain(job.changed),
        "sweep": job.sweep,
        "swept": _swept(job),
        **_memberships(job, earlier),
        "inputs": job.inputs,
        "plugins": job.plugins,
        "code": code_fingerprint(),
        "threads": job.config["threads"],
        **_provenance(),
    }


def recorded_config(job: Job, folder: RunFolder) -> dict[str, Any]:
    """What `config.yaml` holds: the job's config, less any password."""
    samples = max(job.config["samples"], len(folder.sample_indices()))
    return job.config | {"fresh": False, "samples": samples, "tracking": _plain(job.config.get("tracking"))}


def enrol(job: Job, folder: RunFolder) -> None:
    """Add the job's sweep and MLflow experiment to a finished run's, if its folder can be written."""
    record = folder.record
    if any(record[key] != value for key, value in _memberships(job, record).items()):
        with suppress(OSError), folder.lock():
            folder.update(**_memberships(job, folder.record))


def record_end(folder: RunFolder, status: str, error: str | None = None, details: str | None = None) -> None:
    """Record that a run failed or was interrupted."""
    # On a full disk this fails too. The run then stays unfinished, which is all that resuming needs.
    with suppress(OSError, InputError):
        folder.end(status, error=error)
        if error:
            folder.write_text("error.txt", details or f"{error}\n")


def record_abandoned(folder: RunFolder, status: str, error: str | None = None) -> None:
    """End a run whose process could not, unless another process has taken it up."""
    with suppress(OSError, InputError):
        if folder.exists() and folder.status == "running":
            with folder.lock().acquire(timeout=0.2):
                if folder.status == "running":
                    record_end(folder, status, error)


def killed(job: Job, hint: str = "") -> Outcome:
    """The outcome of a job whose process died, which its folder then records."""
    error = f"Its process was killed: out of memory or time, or crashed. {hint}".strip()
    record_abandoned(job.folder, "failed", error)
    return Outcome(job.name, job.folder.path, "failed", error=error)


def _memberships(job: Job, record: dict[str, Any]) -> dict[str, Any]:
    """The sweeps and MLflow experiments in `record`, with the job's."""
    sweeps, experiments = dict(record["sweeps"]), list(record["experiments"])
    if job.sweep:
        sweeps.setdefault(job.sweep, {"swept": _swept(job), "jobs": job.sweep_size})
    if job.tracker and job.tracker.experiment not in experiments:
        experiments.append(job.tracker.experiment)
    return {"sweeps": sweeps, "experiments": experiments}


def _same_inputs(job: Job, record: dict[str, Any]) -> bool:
    return list(record.get("inputs", {}).values()) == list(job.inputs.values())


def _old(folder: RunFolder, number: int) -> Path:
    return folder.path.parent / f"{folder.path.name}.old{number}"


def _count_of_old(folder: RunFolder) -> int:
    return next(count for count in itertools.count() if not _old(folder, count + 1).exists())


def _swept(job: Job) -> Any:
    return _plain({key: job.changed[key] for key in job.swept})


def _plain(settings: Any) -> Any:
    """Settings fit for a record that may be shared: strict JSON, with no password."""
    return json.loads(without_password(json.dumps(settings, default=str)), parse_constant=str)


@cache
def _provenance() -> dict[str, Any]:
    versions = {"ppgd": ppgd.__version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(ImportError):
            versions[name] = version(name)
    return {
        "versions": versions,
        "commit": _commit(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _commit() -> str | None:
    """The commit of ppgd's checkout, or of the git URL that it was installed from."""
    root = Path(ppgd.__file__).resolve().parents[1]
    try:
        if not (root / ".git").exists():
            origin = json.loads(distribution("ppgd").read_text("direct_url.json") or "{}")
            return origin.get("vcs_info", {}).get("commit_id")
        git = ["git", "--no-optional-locks", "-C", str(root)]
        head, changes = (
            subprocess.run([*git, *words], capture_output=True, check=True).stdout
            for words in (["rev-parse", "HEAD"], ["status", "--porcelain", "--untracked-files=no"])
        )
    except (OSError, ImportError, subprocess.CalledProcessError):
        return None
    return head.decode().strip() + ("-dirty" if changes else "")
