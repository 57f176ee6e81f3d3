"""Run a batch of jobs on this machine."""

from collections.abc import Callable
from functools import partial

from ppgd.runner._board import Board
from ppgd.runner._execute import execute
from ppgd.runner._outcome import Outcome
from ppgd.runner._signals import raise_if_stopped
from ppgd.runner._source import Source
from ppgd.runner._ticket import Ticket
from ppgd.runner._work import Audience, News
from ppgd.runner._workers import Killed, Workers

_workers_sources: dict[str, Source] = {}


def run_here(board: Board, workers: int) -> None:
    for number in board.pending():
        raise_if_stopped()
        audience = Audience(partial(board.hear, number), shown=False)
        board.end(number, execute(board.runs[number], audience, workers))


def run_in_workers(board: Board, pool: Workers, workers: int) -> None:
    pending = board.pending()
    pool.start(min(workers, len(pending)), max(run.threads for run in board.runs))
    killed = _run(board, pool, pending, max(1, workers // len(pending)), final=workers == 1)
    # Memory may have run out only because others ran beside them.
    for number in killed:
        _run(board, pool, [number], 1, final=True)
    run_here(board, workers)  # What no worker could build, such as a class of the calling script.


def _run(board: Board, pool: Workers, numbers: list[int], workers_each: int, final: bool) -> list[int]:
    """Returns the jobs whose process was killed, unless that is `final`."""
    pool.submit(_redeem, [Ticket.of(number, board.runs[number], workers_each) for number in numbers])
    board.log_skipped()
    killed = []
    for ticket, result in pool.results(lambda ticket, news: board.hear(ticket.number, news)):
        if isinstance(result, Killed) and final:
            board.end_killed(ticket.number)
        elif isinstance(result, Killed):
            killed.append(ticket.number)
        elif isinstance(result, Outcome):
            board.end(ticket.number, result)
    return killed


def _redeem(ticket: Ticket, tell: Callable[[News], None]) -> object:
    return ticket.redeem(_workers_sources, Audience(tell, shown=False))
