"""How many workers a machine holds."""

from ppgd.core import warn


def cores() -> int:
    """Those that this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def fitting_workers(workers: int, threads: int) -> int:
    """`workers`, or as many as the cores hold at `threads` each."""
    if workers == 1:
        return 1
    fitting = max(1, cores() // threads)
    if workers > fitting:
        warn(f"Using {fitting} of {workers} workers: there are {cores()} cores, and threads={threads}.")
    return min(workers, fitting)
