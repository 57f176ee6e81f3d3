"""Monte Carlo tests: of an observation against samples of a null model, between types, and between groups."""

from ppgd.inference._association import Association, covariate_test, habitat_test
from ppgd.inference._differences import group_differences
from ppgd.inference._envelope import Envelope, envelope_test
from ppgd.inference._groups import GroupTest, group_test, grouped
from ppgd.inference._interaction import (
    interaction_radius,
    pair_tests,
    shuffled_types,
    split_types,
)
from ppgd.inference._ranks import RankTest, rank_test

__all__ = [
    "Association",
    "Envelope",
    "GroupTest",
    "RankTest",
    "covariate_test",
    "envelope_test",
    "group_test",
    "habitat_test",
    "rank_test",
]
