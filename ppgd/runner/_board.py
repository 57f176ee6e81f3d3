"""Follow a batch of jobs from the launching process: its progress, its warnings, and MLflow."""

from collections import defaultdict
from collections.abc import Sequence

from ppgd.runner._execute import skip
from ppgd.runner._mirror import Mirror
from ppgd.runner._outcome import Outcome, record_abandoned
from ppgd.runner._progress import Meter, announced, say
from ppgd.runner._run import Run
from ppgd.runner._work import News


class Board:
    """Jobs go by their place in `runs`."""

    def __init__(self, runs: Sequence[Run], mirror: Mirror) -> None:
        self.runs, self._mirror = runs, mirror
        self.outcomes = {number: skip(run) for number, run in enumerate(runs) if run.is_finished()}
        say(f"{runs[0].job.sweep or 'Run'}: {len(runs)} jobs, {len(self.outcomes)} already finished")
        self.meter = Meter("Jobs", len(runs) - len(self.outcomes))
        self._unlogged = set(self.outcomes)
        self._progress: dict[int, float] = defaultdict(float)
        self._warned: set[str] = set()

    def pending(self) -> list[int]:
        return [number for number in range(len(self.runs)) if number not in self.outcomes]

    def hear(self, number: int, news: News) -> None:
        if news is None:
            self._log(number)
        elif not isinstance(news, str):
            amount = min(news, 1 - self._progress[number])
            self._progress[number] += amount
            self.meter.advance(amount)
        elif news.startswith("warning: ") and news not in self._warned:
            self._warned.add(news)
            say(f"{news} (first in {self.runs[number].name})")

    def end(self, number: int, outcome: Outcome) -> None:
        run = self.runs[number]
        self.outcomes[number] = run.outcome(outcome.status, outcome.seconds, outcome.error, outcome.bad_input)
        event = f"Job {len(self.outcomes)} of {len(self.runs)} {outcome.status}: {run.name}"
        self.meter.finish_unit(event, rest=1 - self._progress[number])
        self._log(number)

    def end_killed(self, number: int, hint: str = "") -> None:
        run = self.runs[number]
        reason = f"Its process was killed: out of memory or time, or crashed. {hint}".strip()
        record_abandoned(run.folder, "failed", reason)
        self.end(number, run.outcome("failed", error=reason))

    def log_skipped(self) -> None:
        with announced("Bringing MLflow up to date with the finished runs", bool(self._unlogged)):
            while self._unlogged:
                self._log(self._unlogged.pop())

    def settle(self) -> None:
        """After an interruption: say so in the folders of workers that were stopped before they could."""
        for number in self.pending():
            record_abandoned(self.runs[number].folder, "interrupted")
        for number in self.pending():
            self._log(number)

    def _log(self, number: int) -> None:
        self._mirror(self.runs[number].tracker, self.runs[number].folder)
