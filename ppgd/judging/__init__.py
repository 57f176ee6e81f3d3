"""Run every evaluator on a set of patterns or on a run folder, and say what it all comes to."""

from ppgd.judging._evaluation import Evaluation, evaluate
from ppgd.judging._runs import (
    critic_of_runs,
    evaluate_run,
    references_needed,
    save_evaluation,
    saved_results,
    saved_summaries,
    verdict,
)
from ppgd.judging._verdict import Verdict

__all__ = [
    "Evaluation",
    "Verdict",
    "evaluate",
]
