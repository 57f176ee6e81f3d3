"""Take one run to its end under its lock, and record how it went."""

import time
import traceback
from contextlib import suppress

from ppgd.core import InputError, limited_threads
from ppgd.runner import _work
from ppgd.runner._mirror import Mirror, mirror_beside_work
from ppgd.runner._outcome import Outcome, reason, record_abandoned, record_end
from ppgd.runner._progress import naming_compilation, say
from ppgd.runner._run import Run
from ppgd.runner._signals import raise_if_stopped
from ppgd.runner._work import Audience, News
from ppgd.runner._workers import Workers


def execute_alone(run: Run, workers: int) -> Outcome:
    """In this process, with every note and its own progress shown."""
    if run.is_finished():
        outcome = skip(run)
        Mirror()(run.tracker, run.folder)
        return outcome
    with mirror_beside_work() as mirror:

        def tell(news: News) -> None:
            if news is None:
                mirror(run.tracker, run.folder)
            elif isinstance(news, str):
                say(news)

        try:
            return execute(run, Audience(tell, shown=True), workers)
        finally:
            mirror(run.tracker, run.folder)


def execute(run: Run, audience: Audience, workers: int = 1) -> Outcome:
    """A failure is returned, not raised: it must not stop the other jobs."""
    start = time.monotonic()
    try:
        worked = run.job.call(lambda: _take_turn(run, audience, workers), run.folder.path)
    except (Exception, SystemExit) as error:
        raise_if_stopped()
        return run.outcome("failed", time.monotonic() - start, reason(error), isinstance(error, InputError))
    except KeyboardInterrupt:
        record_abandoned(run.folder, "interrupted")
        raise
    return run.outcome("finished", time.monotonic() - start) if worked else run.outcome("skipped")


def skip(run: Run) -> Outcome:
    """For a finished run. Hydra's callbacks still see its job."""
    return execute(run, Audience(lambda news: None, shown=False))


def _take_turn(run: Run, audience: Audience, workers: int) -> bool:
    """Whether there was work to do."""
    if not run.is_finished():
        if run.folder.is_locked():
            say(f"Waiting for another process, which is working on {run.folder.path}")
        with run.folder.lock():
            run.check_folder()
            if not run.is_finished():
                _attempt(run, audience, min(workers, len(run.missing_samples())))
                return True
    _enrol(run)
    return False


def _enrol(run: Run) -> None:
    """A finished run only learns of one more sweep or experiment, if its folder can be written."""
    folder, record = run.folder, run.folder.record
    if run.memberships(record) != run.memberships(record, own=False):
        with suppress(OSError), folder.lock():
            folder.update(**run.memberships(folder.record))


def _attempt(run: Run, audience: Audience, workers: int) -> None:
    try:
        with limited_threads(run.threads), naming_compilation():
            with Workers(["ppgd.synthesis"]) as pool:
                pool.start(
                    workers if workers > 1 else 0, run.threads
                )  # They import while the model is fitted.
                _work.begin(run)
                audience.tell(None)
                _work.synthesize(run, pool if workers > 1 else None, audience)
            _work.judge(run, audience)
        raise_if_stopped()
        run.folder.end("finished")
    except (Exception, SystemExit) as error:
        raise_if_stopped()
        if not run.folder.exists():
            with suppress(OSError):
                run.folder.start(run.recorded_config(), **run.record())
        record_end(run.folder, "failed", reason(error), traceback.format_exc())
        raise
