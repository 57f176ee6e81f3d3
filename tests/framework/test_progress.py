import numba
import pytest

from ppgd._progress import Meter, note_compilation, watching_compilation


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr("ppgd._progress._last_compilation", 0.0)
    return now


def test_the_time_left_leaves_out_starting_and_compiling(clock, capsys):
    with Meter("Synthesis", 100) as meter:
        clock[0] += 30
        meter.advance(0.01, loss=0.12345)
        note_compilation(True)
        clock[0] += 60
        note_compilation(False)
        clock[0] += 1.98
        meter.finish_unit("Sample 1")
    assert capsys.readouterr().err.splitlines() == [
        "Synthesis 0% (loss 0.123, 00:30 spent)",
        "Compiling numerical kernels for this machine. Later runs reuse them.",
        "Sample 1 (01:32 spent, about 03:18 left)",  # 99 samples of 2 seconds.
    ]


def test_compiling_is_named_only_when_it_happens(clock, capsys, monkeypatch):
    kernel = numba.njit(lambda: 1)
    for lines in (1, 0):
        monkeypatch.setattr("ppgd._progress._last_compilation", 0.0)
        with watching_compilation():
            kernel()
        assert capsys.readouterr().err.count("Compiling") == lines
