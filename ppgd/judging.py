"""Read back what a run's evaluators made of its patterns."""

from ppgd.runs import saved_summaries

__all__ = ["saved_summaries"]
