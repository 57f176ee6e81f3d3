"""Judge patterns, whatever made them: the verdict, and the evaluators behind the metrics and pictures."""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    "Case",
    "Critic",
    "Evaluation",
    "Evaluator",
    "Fidelity",
    "Finding",
    "Marks",
    "Novelty",
    "Result",
    "Score",
    "Spectrum",
    "SummaryFunctions",
    "Topology",
    "Trend",
    "Verdict",
    "critic_pairs",
    "describe",
    "evaluate",
]
