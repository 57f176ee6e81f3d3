"""Compose configs, check them and build what they name. The only user of Hydra."""

from ppgd.config._build import build_evaluators, build_model, build_tracker, compose, model, process

__all__ = ["build_evaluators", "build_model", "build_tracker", "compose", "model", "process"]
