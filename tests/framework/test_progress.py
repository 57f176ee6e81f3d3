import numba
import pytest
from numba.extending import overload

from ppgd._progress import Meter, note_compilation, watching_compilation
from ppgd.core import working_time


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


def test_the_end_of_a_job_that_compiled_late_gives_no_pace(clock, capsys):
    with Meter("Jobs", 12) as meter:
        meter.advance(0.95)
        clock[0] += 40
        note_compilation(False)
        for job in (1, 2):
            clock[0] += 5 * job
            meter.finish_unit(f"Job {job}", rest=0.05 if job == 1 else 1)
    assert capsys.readouterr().err.splitlines()[-2:] == [
        "Job 1 (00:45 spent)",
        "Job 2 (00:55 spent, about 02:23 left)",  # 10 jobs, at 15 seconds for 1.05.
    ]


def test_compiling_is_named_only_when_it_happens(clock, capsys, monkeypatch):
    kernel = numba.njit(lambda: 1)
    for lines in (1, 0):
        monkeypatch.setattr("ppgd._progress._last_compilation", 0.0)
        with watching_compilation():
            kernel()
        assert capsys.readouterr().err.count("Compiling") == lines


def test_the_clock_of_costs_stops_while_a_kernel_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.perf_counter", lambda: now[0])
    monkeypatch.setattr("numba.core.event.timer", lambda: now[0])

    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def _():
        now[0] += 60
        return lambda: 1

    began = working_time()
    assert numba.njit(lambda: slow_to_compile())() == 1 and now[0] >= 60
    now[0] += 2
    assert working_time() - began == pytest.approx(2)
