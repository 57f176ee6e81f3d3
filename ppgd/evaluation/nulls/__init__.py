"""Monte Carlo tests of an observation against samples of a null model."""

from ppgd.evaluation.nulls._association import Association, covariate_test, habitat_test
from ppgd.evaluation.nulls._envelope import Envelope, envelope_test
from ppgd.evaluation.nulls._ranks import RankTest, rank_test

__all__ = [
    "Association",
    "Envelope",
    "RankTest",
    "covariate_test",
    "envelope_test",
    "habitat_test",
    "rank_test",
]
