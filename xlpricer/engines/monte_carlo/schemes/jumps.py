"""Compound Poisson jumps in the log price, and how to add them to a block of paths."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.engines.monte_carlo.scheme import Steps
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.intrinsics import select
from xlpricer.numerics.random_numbers import Stream, fill_exponential, fill_normal, fill_uniform

_CALENDAR = np.empty((0, 0))


class Jumps(NamedTuple):
    """Kinds of jump, with the yearly number of each in `rates`.

    A jump is a function of a unit exponential draw E. Row k of `sizes` gives that function for
    kind k at E = 0, `spacing`, ...; it is linear between those points and beyond the last. With no
    rows there is one kind, which is normal with `mean` and `vol`.
    """

    rates: Floats
    sizes: Floats
    spacing: float = 1.0
    mean: float = 0.0
    vol: float = 0.0

    @staticmethod
    def normal(intensity: float, mean: float, vol: float) -> Jumps:
        """Merton's jumps."""
        return Jumps(np.array([intensity]), np.empty((0, 2)), 1.0, mean, vol)

    @staticmethod
    def exponential(kinds: Sequence[tuple[float, float]]) -> Jumps:
        """From pairs of a yearly number and a rate, which is negative for a jump downwards."""
        if not any(count for count, _ in kinds):
            return NO_JUMPS
        counts, rates = np.array([kind for kind in kinds if kind[0]]).T.copy()
        return Jumps(counts, np.column_stack([np.zeros(rates.size), 1 / rates]))

    def exponent(self, z: complex) -> complex:
        """ln E exp(z * a year's jumps), for the jumps exactly as they are drawn."""
        if not self.sizes.size:
            return complex(self.rates[0] * np.expm1(z * self.mean + (z * self.vol) ** 2 / 2))
        # By parts, E exp(z J) - 1 is its value at E = 0 plus the integral of z J' exp(z J - E).
        slopes = z * np.diff(self.sizes) / self.spacing
        starts = np.exp(z * self.sizes[:, :-1] - self.spacing * np.arange(slopes.shape[1]))
        lengths = -np.expm1((slopes - 1) * self.spacing)
        lengths[:, -1] = 1.0
        pieces = starts * slopes * lengths / (1 - slopes)
        return complex(np.sum(self.rates * (np.expm1(z * self.sizes[:, 0]) + pieces.sum(axis=1))))

    def add(
        self, stream: Stream, steps: Steps, leverage: float = 0.0, clocks: Floats = _CALENDAR
    ) -> None:
        """Add them to the first asset's diffusion, which is drawn and has left its variances in
        `spare`. If there is room for extremes, draw those too; see `_bridge_jumps`."""
        spans, moves, extremes = steps.spans, steps.moves[0], steps.extremes
        if extremes.size:
            _bridge_jumps(stream, self, spans, moves, steps.spare, leverage, extremes[0], clocks)
        elif self.rates[0] and clocks.size:
            _scatter_clocked_jumps(stream, self, clocks, moves)
        elif self.rates[0]:
            _scatter_jumps(stream, self, spans, moves)


NO_JUMPS = Jumps.normal(0.0, 0.0, 0.0)


@subroutine
def _fill_sizes(stream: Stream, jumps: Jumps, out: Floats) -> None:
    rates, sizes, spacing, mean, vol = jumps
    if sizes.size == 0:
        fill_normal(stream, out)
        for i in range(out.size):
            out[i] = mean + vol * out[i]
        return
    picks, kinds = np.empty(out.size), np.zeros(out.size, np.uint64)
    fill_uniform(stream, picks)
    share, total = 0.0, rates.sum()
    for kind in range(rates.size - 1):
        share += rates[kind] / total
        for i in range(out.size):
            kinds[i] += np.uint64(picks[i] > share)
    fill_exponential(stream, out)
    last, density = sizes.shape[1] - 2.0, 1.0 / spacing
    for i in range(out.size):
        place = out[i] * density
        cell = np.uint32(min(place, last))
        left, right = sizes[kinds[i], cell], sizes[kinds[i], cell + np.uint32(1)]
        out[i] = left + (place - cell) * (right - left)


@kernel
def _scatter_jumps(stream: Stream, jumps: Jumps, spans: Floats, moves: Floats) -> None:
    """Add each step's jumps to its row of moves. `spans` are the steps' lengths in years.

    The paths' steps are laid end to end, and one Poisson process runs along them all, so the work
    is in proportion to the number of jumps.
    """
    lanes = moves.shape[1]
    gaps, sizes, used = np.empty(lanes), np.empty(lanes), lanes
    for step in range(spans.size):
        row, place, mean_gap = moves[step], 0.0, 1.0 / (jumps.rates.sum() * spans[step])
        while place < lanes:
            if used == lanes:
                fill_exponential(stream, gaps)
                _fill_sizes(stream, jumps, sizes)
                used = 0
            place += gaps[used] * mean_gap
            if place < lanes:
                row[int(place)] += sizes[used]
            used += 1


@kernel
def _scatter_clocked_jumps(stream: Stream, jumps: Jumps, clocks: Floats, moves: Floats) -> None:
    """The same where each path's step has its own length, in `clocks`."""
    lanes, rate = moves.shape[1], jumps.rates.sum()
    gaps, sizes, used = np.empty(lanes), np.empty(lanes), lanes
    wait, size = 0.0, 0.0  # a first jump of nothing starts the process
    for step in range(clocks.shape[0]):
        for i in range(lanes):
            wait -= float(rate * clocks[step, i])
            while wait < 0.0:
                if used == lanes:
                    fill_exponential(stream, gaps)
                    _fill_sizes(stream, jumps, sizes)
                    used = 0
                moves[step, i] += size
                wait, size, used = wait + float(gaps[used]), float(sizes[used]), used + 1


@kernel
def _bridge_jumps(
    stream: Stream,
    jumps: Jumps,
    spans: Floats,
    moves: Floats,
    variances: Floats,
    leverage: float,
    extremes: Floats,
    clocks: Floats,
) -> None:
    """Add the jumps too, and draw how far each path rises and falls within each step.

    `moves` and `variances` are those of the diffusion. It is pinned at each jump's time, and its
    extremes in between are those of a Brownian bridge. Each of `extremes[0]` (highs) and
    `extremes[1]` (lows) has the right law; together they do only where one of them is out of reach.

    Where variance moves by `leverage` times the log price, the bridge is Brownian in a coordinate
    that undoes this. To first order that moves both extremes by leverage * time * E / 8, for the
    exponential draw E that sets them. Jumps come in calendar time, or else by each path's `clocks`.
    """
    lanes = moves.shape[1]
    time_left, move_left, gaps = np.empty(lanes), np.empty(lanes), np.ones(lanes)
    normals, sizes, depths = np.zeros(lanes), np.zeros(lanes), np.empty(lanes)
    shares, tilts, expected = np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for step in range(spans.size):
        level, variance = moves[step], variances[step]
        high, low = extremes[0, step], extremes[1, step]
        for i in range(lanes):
            move_left[i], time_left[i] = level[i], 1.0  # time is in units of the step
            level[i] = high[i] = low[i] = 0.0
        span, rate, jumping = spans[step], jumps.rates.sum(), lanes
        for i in range(lanes):
            expected[i] = rate * (clocks[step, i] if clocks.size else span)
        while jumping:
            if rate > 0.0:
                fill_exponential(stream, gaps)
            jumping = 0
            for i in range(lanes):
                jumps_next = gaps[i] < expected[i] * time_left[i]
                shares[i] = select(jumps_next, gaps[i] / (expected[i] * time_left[i]), 1.0)
                jumping += jumps_next
            if jumping:
                fill_normal(stream, normals)
                _fill_sizes(stream, jumps, sizes)
            fill_exponential(stream, depths)
            for i in range(lanes):
                share = shares[i]
                spread = variance[i] * time_left[i] * share
                normals[i] = move_left[i] * share + math.sqrt(spread * (1.0 - share)) * normals[i]
                tilts[i] = 0.25 * leverage * span * time_left[i] * share * depths[i]
                depths[i] = math.sqrt(normals[i] * normals[i] + 2.0 * spread * depths[i])
            for i in range(lanes):
                rise = max(depths[i] + tilts[i], abs(normals[i]))
                fall = max(depths[i] - tilts[i], abs(normals[i]))
                high[i] = max(high[i], level[i] + 0.5 * (normals[i] + rise))
                low[i] = min(low[i], level[i] + 0.5 * (normals[i] - fall))
            for i in range(lanes):
                level[i] += normals[i] + select(shares[i] < 1.0, sizes[i], 0.0)
                move_left[i] -= normals[i]
                time_left[i] *= 1.0 - shares[i]
