"""Tests whose null patterns are runs."""

from ppgd.studies._interact import interact
from ppgd.studies._interactions import Interactions
from ppgd.studies._null_test import null_test

__all__ = ["Interactions", "interact", "null_test"]
