"""Monte Carlo tests: of an observation against samples of a null model, between types, and between groups."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    "Association",
    "Effect",
    "Envelope",
    "GroupTest",
    "Interactions",
    "NullTest",
    "RankTest",
    "covariate_test",
    "envelope_test",
    "group_test",
    "habitat_test",
    "rank_test",
]
