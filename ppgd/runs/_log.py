"""The tables that grow by a few rows with each sample: `loss.csv`, `total_loss.csv` and `stages.csv`."""

import csv
import io
import os
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

from ppgd.core import naming_file, replacing


class LossRow(NamedTuple):
    """A row of `loss.csv`.

    Attributes:
        sample, stage, iteration, term: Which value this is.
        value: The term's energy there.
    """

    sample: int
    stage: str
    iteration: int
    term: str
    value: float


class StageRow(NamedTuple):
    """A row of `stages.csv`: how one stage of one sample ended.

    Attributes:
        sample: The sample's index.
        stage: The stage's name.
        stop: Why it ended, as in `ppgd.synthesis.StageResult`.
        iterations: How many it took.
        first, last: Its energy at its start and at its end.
        seconds: Its time.
    """

    sample: int
    stage: str
    stop: str
    iterations: int
    first: float
    last: float
    seconds: float


Row = TypeVar("Row", LossRow, StageRow)


class Log(Generic[Row]):
    """Rows are appended just before their sample is saved, and count only once it is."""

    def __init__(self, path: Path, row: type[Row]) -> None:
        self._path = path
        self._row: type[Row] = row
        self._types = list(get_type_hints(row).values())

    def read(self, samples: Collection[int]) -> list[Row]:
        if not self._path.exists():
            return []
        whole_lines = self._path.read_bytes().rpartition(b"\n")[0].decode()
        lines = list(csv.reader(io.StringIO(whole_lines)))[1:]
        lines.sort(key=lambda cells: int(cells[0]))
        wanted = set(samples)
        return [self._typed(cells) for cells in lines if int(cells[0]) in wanted]

    def append(self, sample: int, rows: Iterable[Sequence[Any]]) -> None:
        if not self._path.exists():
            self.keep(())
        with naming_file(self._path), self._path.open("a", encoding="utf-8", newline="") as file:
            file.write(_lines(self._typed(chain([sample], row)) for row in rows))
            file.flush()
            os.fsync(file.fileno())

    def keep(self, samples: Collection[int]) -> None:
        """Rewrite the table with the rows of these samples only, in their order."""
        with replacing(self._path) as draft:
            draft.write_bytes(_lines([self._row._fields, *self.read(samples)]).encode())

    def _typed(self, cells: Iterable[Any]) -> Row:
        return self._row._make(kind(cell) for kind, cell in zip(self._types, cells, strict=True))


def _lines(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
