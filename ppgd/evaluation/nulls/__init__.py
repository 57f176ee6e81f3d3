"""Monte Carlo tests: of an observation against samples of a null model, between types, and between groups."""

from ppgd.evaluation.nulls._association import Association, covariate_test, habitat_test
from ppgd.evaluation.nulls._differences import group_differences
from ppgd.evaluation.nulls._envelope import Envelope, envelope_test
from ppgd.evaluation.nulls._groups import GroupTest, group_test, grouped
from ppgd.evaluation.nulls._interaction import (
    interaction_radius,
    pair_tests,
    shuffled_types,
    split_types,
)
from ppgd.evaluation.nulls._ranks import RankTest, rank_test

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
