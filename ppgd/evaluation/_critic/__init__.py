"""Classifiers as judges: trained to tell samples from real patterns, and scored on what they have not seen.

A *view* is what a classifier sees around one point. A *fold* is one split of the views into those that
train it and those that score it. Nothing here is shared with any model's energy.
"""

from ppgd.evaluation._critic._evaluator import Critic, critic_pairs

__all__ = ["Critic", "critic_pairs"]
