"""Paths of ln(S_t / S_0), a block at a time, and the threads that share the blocks.

A block's paths depend only on the seed and its number, and sums over blocks are always taken in
the same order. So no result depends on the threads, and memory does not depend on the paths.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from xlpricer.engines.monte_carlo.dynamics import Steps
from xlpricer.engines.monte_carlo.plan import Plan
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats, kernel
from xlpricer.numerics.random_numbers import open_stream
from xlpricer.threads import usable_cores

PAIRS = 512  # in a block; path i + PAIRS mirrors the normal draws of path i
LANES = 2 * PAIRS

_SLAB_STEPS = 32
_BLOCKS_IN_TASK = 8
_TASKS_AT_ONCE = 64
_NO_EXTREMES = np.empty((0, 0, 0))

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")


class Sampling(NamedTuple):
    """How many paths, and which."""

    paths: int
    seed: int


class Slab(NamedTuple):
    """A block's paths at some of the times seen, a row for each; the next slab overwrites it.

    `highs` and `lows` are the extremes since the time before, or without a bridge just the levels.
    `states` is the variance, and means nothing in a model that has none.
    """

    rows: slice
    levels: Floats
    highs: Floats
    lows: Floats
    states: Floats


class Paths:
    """The paths of one plan, market and seed. Cash dividends are left to the caller."""

    def __init__(self, plan: Plan, market: Market, sampling: Sampling) -> None:
        self.plan, self.sampling, self.dynamics = plan, sampling, plan.dynamics(sampling.paths)
        self.times = plan.times[plan.seen]
        self._spans = np.diff(plan.times, prepend=0.0)
        growth = np.diff(np.log(market._growth(plan.times)), prepend=0.0)
        self._drifts = growth + self.dynamics.drift * self._spans

    def workspace(self) -> Floats:
        """Room for `walk`, which one thread may use for block after block."""
        return np.empty((5, min(self._spans.size, _SLAB_STEPS), LANES))

    def walk(self, block: int, workspace: Floats) -> Iterator[Slab]:
        """One block, from today to expiry."""
        sampler = self.dynamics.sampler or self.dynamics
        # With a stream for each, a change to the jumps leaves the diffusion's draws as they were.
        diffusing, jumping = (open_stream(self.sampling.seed, 2 * block + part) for part in (0, 1))
        level, state, shown = np.zeros(LANES), sampler.start(LANES), 0
        for start in range(0, self._spans.size, _SLAB_STEPS):
            steps = slice(start, start + _SLAB_STEPS)
            spans, drifts, seen = self._spans[steps], self._drifts[steps], self.plan.seen[steps]
            moves, variances, states = workspace[:3]
            extremes = workspace[3:] if self.plan.bridged else _NO_EXTREMES
            drawn = Steps(spans, drifts, moves, variances, states, extremes)
            sampler.draw(diffusing, jumping, state, drawn)
            count = _accumulate(level, seen, moves, states, extremes)
            if count:
                highs, lows = extremes[:, :count] if self.plan.bridged else (moves[:count],) * 2
                yield Slab(slice(shown, shown + count), moves[:count], highs, lows, states[:count])
                shown += count

    def total(self, measure: Callable[[Iterator[Slab], int], Floats]) -> Floats:
        """The sum over blocks of `measure(the block's slabs, how many of its pairs count)`."""
        pairs = (self.sampling.paths + 1) // 2
        blocks = range(-(-pairs // PAIRS))

        def run(first: int) -> Floats:
            workspace = self.workspace()
            parts = (
                measure(self.walk(block, workspace), min(pairs - block * PAIRS, PAIRS))
                for block in blocks[first : first + _BLOCKS_IN_TASK]
            )
            return sum(parts, np.zeros(1))

        return sum(in_threads(run, blocks[::_BLOCKS_IN_TASK]), np.zeros(1))


@kernel
def _accumulate(level: Floats, seen: Flags, moves: Floats, states: Floats, extremes: Floats) -> int:
    """Turn moves into levels, and bring the rows that are seen to the top. Returns their number."""
    count = 0
    for step in range(seen.size):
        for side in range(extremes.shape[0]):
            row = extremes[side, step]
            for i in range(level.size):
                row[i] += level[i]
        for i in range(level.size):
            level[i] += moves[step, i]
        if seen[step]:
            for i in range(level.size):
                moves[count, i] = level[i]
            if count < step:
                for i in range(level.size):
                    states[count, i] = states[step, i]
            count += 1
    return count


def in_threads(work: Callable[[_Task], _Outcome], tasks: Sequence[_Task]) -> Iterator[_Outcome]:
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
