"""What tells one run from another, and what it was made with."""

import hashlib
import json
import os
import platform
import re
import subprocess
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any

import ppgd
from ppgd.config import Job
from ppgd.runner._scene import scene_settings
from ppgd.runs import OUTSIDE_ID

IDLE_IN_PROCESS = {
    "seed": None,
    "replicates": 1,
    "z": None,
    "crs": None,
    "by": None,
    "pool": False,
    "pattern": None,
}
"""Keys that the first release did not have, with the values at which they do nothing."""
_NAMED_AS = {"scene.window": "into", "process.seed": "process.seed"}
_PACKAGES = ("numpy", "scipy", "numba", "torch", "shapely", "finufft", "gudhi", "pot", "hydra-core", "mlflow")


def run_id(config: Mapping[str, Any], inputs: Mapping[str, str], plugins: Mapping[str, str]) -> str:
    """An input counts by its name and content, not its folder: a project can move and keep its runs."""
    names = {Path(path).name for path in inputs}

    def portable(node: Any) -> Any:
        if isinstance(node, Mapping):
            # Order matters: a schedule's stages run in it.
            return [[str(key), portable(value)] for key, value in node.items()]
        if isinstance(node, list):
            return [portable(item) for item in node]
        return Path(node).name if isinstance(node, str) and Path(node).name in names else node

    content = json.dumps([portable(settings_in_id(config)), list(inputs.values()), plugins], default=str)
    return hashlib.sha256(content.encode()).hexdigest()[:10]


def settings_in_id(config: Mapping[str, Any]) -> dict[str, Any]:
    """A key that was added, and is idle, is left out: it must not part a run from its released folder."""
    settings = {key: value for key, value in config.items() if key not in (*OUTSIDE_ID, "scene")}
    settings["process"] = dict(
        item for item in config["process"].items() if item not in list(IDLE_IN_PROCESS.items())
    )
    if scene := scene_settings(config):
        settings["scene"] = scene
    return dict(sorted(settings.items()))


def pattern_name(job: Job) -> Any:
    """Which of a file's patterns the job observes; None for all of them, and for a simulated process."""
    node = job.config["process"]
    return None if "_target_" in node else node.get("pattern")


def folder_name(job: Job, identity: str) -> str:
    pattern = [] if (name := pattern_name(job)) is None else [str(name)[:40]]
    parts = (job.choices.get("process", "process"), job.choices.get("model", "model"), *pattern, identity)
    return "-".join(re.sub(r"\W", "_", part) for part in parts)


def readable_name(job: Job) -> str:
    """Such as "voronoi ergodic J=3 seed=1": the process or file, the model, and what was changed."""
    process = job.choices.get("process", "process")
    if process == "file":
        process = Path(str(job.config["process"]["path"])).name
    unnamed = (*OUTSIDE_ID, "evaluator", "experiment")
    keys = [
        key
        for key in job.changed
        if key not in ("process", "model", "process.path")
        and (key in job.swept or re.split("[./]", key)[0] not in unnamed)
    ]
    # These count however they were set, as by a flag of `synth`.
    flagged = {f"scene.{key}": value for key, value in scene_settings(job.config).items()}
    flagged |= {"process.pool": True} if job.config["process"].get("pool") is True else {}
    flagged |= {"seed": job.config["seed"]} if job.config["seed"] != 0 else {}
    keys += [key for key in flagged if key not in keys]
    keys.sort(key=lambda key: key not in job.swept)  # Tables cut a name short.
    values = flagged | job.changed
    endings = [_NAMED_AS.get(key, key.rpartition(".")[2]) for key in keys]
    settings = [
        f"{ending if endings.count(ending) == 1 else key}={_brief(values[key])}"
        for key, ending in zip(keys, endings, strict=True)
    ]
    return " ".join([process, job.choices.get("model", "model"), *settings])


def _brief(value: Any) -> str:
    if isinstance(value, float) and len(repr(value)) > 12:  # As a search draws them.
        return f"{value:.4g}"
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), default=str)
    return text if len(text) <= 40 else f"…{text[-39:]}"


@cache
def provenance() -> dict[str, Any]:
    versions: dict[str, str | None] = {"ppgd": ppgd.__version__, "python": platform.python_version()}
    versions |= {name: _version(name) for name in _PACKAGES}
    return {
        "versions": versions,
        "commit": _commit(),
        "platform": f"{platform.system()} {platform.machine()}",
    }


def _commit() -> str | None:
    """That of ppgd's checkout, or of the git URL that it was installed from."""
    root = Path(ppgd.__file__).resolve().parents[1]
    try:
        if (root / ".git").exists():
            ask = ["git", "-C", str(root), "rev-parse", "HEAD"]
            head = subprocess.run(ask, capture_output=True, text=True, check=True).stdout.strip()
            changes = ["git", "-C", str(root), "status", "--porcelain", "--untracked-files=no"]
            quiet = os.environ | {"GIT_OPTIONAL_LOCKS": "0"}
            return head + "-dirty" * bool(subprocess.run(changes, capture_output=True, env=quiet).stdout)
        origin = json.loads(distribution("ppgd").read_text("direct_url.json") or "{}")
    except (OSError, ImportError, subprocess.CalledProcessError):
        return None
    return origin.get("vcs_info", {}).get("commit_id")


def _version(package: str) -> str | None:
    try:
        return distribution(package).version
    except PackageNotFoundError:
        return None
