"""The objects that a resolved config names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppgd.config._compose import Composer
from ppgd.config._contracts import require_methods
from ppgd.config._instantiate import instantiate, locate, parameters
from ppgd.core import InputError, takes_overrides

if TYPE_CHECKING:
    from ppgd.processes import Process
    from ppgd.synthesis import Model
    from ppgd.tracking import Tracker

Config = Mapping[str, Any]


@takes_overrides
def compose(*overrides: str, config_dirs: Iterable[str | Path] = ()) -> dict[str, Any]:
    """The config that `ppgd run` would use with these settings.

    Args:
        *overrides: Settings as on the command line, one by one.
        config_dirs: Folders of your own configs and modules.

    Returns:
        Resolved, plain data.

    >>> compose("descriptor.J=3")["descriptor"]["J"]
    3
    """
    return Composer(config_dirs).compose(overrides).config


@takes_overrides
def model(name: str, *overrides: str, config_dirs: Iterable[str | Path] = ()) -> Model:
    """Make a model by its name.

    Args:
        name: Such as "refined" or "ergodic". `ppgd run --list` gives them all.
        *overrides: Settings as on the command line, one by one.
        config_dirs: Folders of your own configs and modules.

    Returns:
        The model, ready to be fitted.

    >>> model("ergodic", "descriptor.J=3").descriptor.J
    3
    """
    return build_model(compose(f"model={name}", *overrides, config_dirs=config_dirs))


@takes_overrides
def process(name: str, *overrides: str, config_dirs: Iterable[str | Path] = ()) -> Process:
    """Make a point process by its name.

    Args:
        name: Such as "thomas" or "voronoi". `ppgd run --list` gives them all.
        *overrides: Settings as on the command line, one by one. Six numbers for `process.window` choose
            the defaults that suit space.
        config_dirs: Folders of your own configs and modules.

    Returns:
        The process, which has `sample(window, rng)`.

    >>> process("thomas", "process.sigma=0.02").sigma
    0.02
    """
    if name == "file":
        raise InputError("A file is not a process that can be sampled: use ppgd.read(path).")
    return build_process(compose(f"process={name}", *overrides, config_dirs=config_dirs))


def build_model(config: Config) -> Model:
    """Build the model that a config names.

    Args:
        config: A resolved config, as `compose` gives.

    Returns:
        The model.
    """
    from ppgd.synthesis import Model

    return Model(
        instantiate(config["descriptor"], "descriptor") if config.get("descriptor") else None,
        instantiate(config["schedule"], "schedule"),
        variability=config["variability"],
        device=config["device"],
        threads=config["threads"],
        budget=config.get("budget"),
        snapshots=config.get("snapshots", 0),
    )


def build_process(config: Config) -> Any:
    """Build the process that a config names.

    Args:
        config: A resolved config, as `compose` gives.

    Returns:
        The process, which has `sample(window, rng)`.
    """
    node = {key: value for key, value in config["process"].items() if key not in ("window", "periodic")}
    if "_target_" not in node:
        raise InputError("A process's config needs a _target_: the class that has sample(window, rng).")
    # These two say which observations a run draws, unless a plug-in has a setting of that name.
    for key in node.keys() & {"seed", "replicates"}:
        if node[key] is None or key not in (parameters(locate(node["_target_"], "process")) or ()):
            del node[key]
    built = instantiate(node, "process")
    require_methods(built, "process", sample=("window", "rng"))
    return built


def build_evaluators(config: Config) -> dict[str, Any]:
    """Build the evaluators that a config names.

    Args:
        config: A resolved config, as `compose` gives.

    Returns:
        Each by its name. One set to null is left out.
    """
    built = instantiate(config.get("evaluator") or {}, "evaluator")
    if not isinstance(built, Mapping):
        raise InputError("An evaluator config maps names to evaluators: put its _target_ under a name.")
    evaluators = {name: evaluator for name, evaluator in built.items() if evaluator is not None}
    for name, evaluator in evaluators.items():
        require_methods(evaluator, f"evaluator.{name}", summarise=("pattern",), compare=("summaries",))
    return evaluators


def build_tracker(config: Config) -> Tracker | None:
    """Build the tracker that a config names.

    Args:
        config: A resolved config, as `compose` gives.

    Returns:
        The tracker; None for `tracking=none`.
    """
    return instantiate(config["tracking"], "tracking") if config.get("tracking") else None
