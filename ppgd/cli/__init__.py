"""The `ppgd` command."""

from ppgd.cli._main import main

__all__ = ["main"]
