"""Paths are drawn a block at a time, and threads share the blocks.

A block's paths depend only on the seed and its number, and sums over blocks are always taken in
the same order. So no result depends on the threads, and memory does not depend on the paths.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from xlpricer.engines.sampling import Sampling
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.threads import usable_cores

PAIRS = 512  # in a block; path i + PAIRS mirrors the normal draws of path i
LANES = 2 * PAIRS

_BLOCKS_IN_TASK = 8
_TASKS_AT_ONCE = 64


def sum_over_blocks(sampling: Sampling, measure: Callable[[int, int], Floats]) -> Floats:
    """The sum of `measure(a block's number, how many of its pairs count)`."""
    pairs = sampling.pairs
    blocks = range(-(-pairs // PAIRS))

    def task(first: int) -> Floats:
        some = blocks[first : first + _BLOCKS_IN_TASK]
        parts = (measure(block, min(pairs - block * PAIRS, PAIRS)) for block in some)
        with np.errstate(all="ignore"):  # an overflow shows in the result
            return sum(parts, np.zeros(1))

    return sum(in_threads(task, blocks[::_BLOCKS_IN_TASK]), np.zeros(1))


def in_threads[Task, Outcome](
    work: Callable[[Task], Outcome], tasks: Sequence[Task]
) -> Iterator[Outcome]:
    """The outcome of each task, in order. Each call has its own pool, so callers never clash."""
    threads = min(_thread_limit(), len(tasks))
    if threads < 2:
        yield from map(work, tasks)
        return
    with ThreadPoolExecutor(threads, "xlpricer-paths") as pool:
        for first in range(0, len(tasks), _TASKS_AT_ONCE):
            yield from pool.map(work, tasks[first : first + _TASKS_AT_ONCE])


def _thread_limit() -> int:
    given = os.environ.get("XLPRICER_THREADS", "").strip()
    if not given:
        return min(usable_cores(), 8)  # more would queue for Python's lock between kernels
    if not (given.isdecimal() and int(given) > 0):
        raise InputError(f"XLPRICER_THREADS = {given!r} must be a whole number from 1 up, or unset")
    return int(given)
