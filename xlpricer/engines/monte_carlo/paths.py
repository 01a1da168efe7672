"""Paths by asset, time and path, which are a sampler's steps added up."""

import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.plan import Plan
from xlpricer.engines.monte_carlo.scheme import Grid, Steps
from xlpricer.engines.sampling import Sampling
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats, kernel
from xlpricer.numerics.random_numbers import open_stream

FIRST_SPARE_BLOCK = 2**22  # blocks from here on are far beyond those that any price uses

_SLAB_STEPS = 32


class Slab(NamedTuple):
    """A block's paths at some of the times seen. The next slab overwrites it.

    `levels` are ln(S_t / S_0) by asset, time and path. `highs` and `lows` are their extremes since
    the time before, or without a bridge just the levels. The last two are by time and path, and
    are empty in a model that has no such thing.
    """

    rows: slice  # of the times seen
    levels: Floats
    highs: Floats
    lows: Floats
    variances: Floats
    interest: Floats  # the discount row: a path's factor is the market's times exp(-interest)


class Paths:
    """The paths of one plan, market and seed. Cash dividends are left to the caller."""

    def __init__(self, plan: Plan, market: Market, sampling: Sampling) -> None:
        self._plan, self._seed, self._thread = plan, sampling.seed, threading.local()
        growth = market._growth(plan.times)
        self.start = float(market.forward(plan.times[-1]) / growth[-1])  # less escrowed dividends
        self._sampler = plan.scheme.build(Grid(plan.times, self.start, sampling.paths))
        self._spans = np.diff(plan.times, prepend=0.0)
        self._drifts = np.diff(np.log(growth), prepend=0.0)

    def walk(self, block: int) -> Iterator[Slab]:
        """One block, from today to expiry. A thread walks one block at a time."""
        scheme = self._plan.scheme
        numbers = range(scheme.streams * block, scheme.streams * (block + 1))
        streams = [open_stream(self._seed, number) for number in numbers]
        state, levels = self._sampler.start(), np.zeros((scheme.assets, LANES))
        if not hasattr(self._thread, "legs"):
            self._thread.legs = list(self._legs())
        for steps, seen, slab in self._thread.legs:
            self._sampler.draw(streams, state, steps)
            _accumulate(levels, seen, steps.moves, steps.extremes, steps.variances, steps.interest)
            if slab.levels.size:
                yield slab

    def _legs(self) -> Iterator[tuple[Steps, Flags, Slab]]:
        """Some steps at a time, which of them are seen, and the slab that they become. All are
        views of one thread's piece of memory, which is small enough to stay in the cache."""
        plan, assets, shown = self._plan, self._plan.scheme.assets, 0
        planes = 3 + assets * (3 if plan.bridged else 1)
        memory = np.empty((planes * min(plan.times.size, _SLAB_STEPS), LANES))
        for first in range(0, plan.times.size, _SLAB_STEPS):
            which = slice(first, first + _SLAB_STEPS)
            seen = plan.seen[which]
            room = memory[: planes * seen.size].reshape(planes, seen.size, LANES)
            moves, (variances, interest, spare) = room[:assets], room[-3:]
            extremes = room[assets:-3].reshape(assets, -1, seen.size, LANES)
            spans, drifts = self._spans[which], self._drifts[which]
            steps = Steps(which, spans, drifts, moves, extremes, variances, interest, spare)
            count = int(seen.sum())
            levels = moves[:, :count]
            highs, lows = extremes.swapaxes(0, 1) if plan.bridged else (levels, levels)
            slab = Slab(
                slice(shown, shown + count), levels, highs, lows,
                variances[: count * plan.scheme.has_variance],
                interest[: count * plan.scheme.random_rates],
            )  # fmt: skip
            yield steps, seen, slab
            shown += count


@kernel
def _accumulate(
    now: Floats, seen: Flags, moves: Floats, extremes: Floats, variances: Floats, interest: Floats
) -> None:
    """Turn moves into levels, from those `now`, and bring the rows that are seen to the top."""
    count = 0
    for step in range(seen.size):
        for asset in range(len(now)):
            level, move, shown = now[asset], moves[asset, step], moves[asset, count]
            for side in range(extremes.shape[1]):
                row = extremes[asset, side, step]
                for i in range(LANES):
                    row[i] += level[i]
            for i in range(LANES):
                level[i] += move[i]
            for i in range(LANES if seen[step] else 0):
                shown[i] = level[i]
        if seen[step] and count < step:
            for rows in (variances, interest):
                for i in range(LANES):
                    rows[count, i] = rows[step, i]
        count += seen[step]
