"""A run on its way to another process."""

from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path

from ppgd.config import Job
from ppgd.core import InputError
from ppgd.runner._execute import execute
from ppgd.runner._outcome import Outcome
from ppgd.runner._run import Run
from ppgd.runner._source import Source
from ppgd.runner._work import Audience


@dataclass(frozen=True)
class Ticket:
    """What it takes to build the same Run again. A Run's own objects may not survive the journey."""

    number: int
    job: Job
    id: str
    path: Path
    directory: Path
    sweep_size: int | None
    workers: int

    @classmethod
    def of(cls, number: int, run: Run, workers: int) -> "Ticket":
        return cls(number, run.asked, run.id, run.folder.path, Path.cwd(), run.sweep_size, workers)

    def redeem(self, sources: dict[str, Source], audience: Audience) -> Outcome | InputError:
        """An error if this process cannot build the run, as for a file or a class that it cannot see."""
        with chdir(self.directory):
            try:
                run = Run(self.job, sources, self.path)
            except InputError as error:
                return error
            if run.id != self.id:
                return InputError("An input file or a plug-in changed after the sweep began. Run it again.")
            run.sweep_size = self.sweep_size
            return execute(run, audience, self.workers)
