"""How many cores there are, and how many threads linear algebra gets in our own processes.

Our matrices are small: where a core is busy, waiting for a second thread can take thirty times as
long as the sum itself. One thread also adds up in the same order on every machine.
"""

import os

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_MOST_ON_WINDOWS = 61  # processes in a pool


def usable_cores() -> int:
    """The cores that this process may run on."""
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else min(os.cpu_count() or 1, _MOST_ON_WINDOWS)


def use_one_thread() -> None:
    """Call it before NumPy loads. The user's own settings stand."""
    for name, count in ONE_THREAD.items():
        os.environ.setdefault(name, count)
