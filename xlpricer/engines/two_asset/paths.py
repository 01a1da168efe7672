"""Exact draws of two assets at expiry, and of the furthest that the second is seen to go."""

import math
from collections.abc import Sequence

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.scheme import Scheme, Steps
from xlpricer.engines.two_asset.common import second_growth
from xlpricer.market.market import Market
from xlpricer.models.two_asset import TwoAsset
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.random_numbers import Stream, fill_mirrored_normal, fill_uniform

_DRAWS = 7  # uniforms for each jump
_STEP_WORK, _JUMP_WORK = 3, 20  # in steps of one Heston path


def two_asset_scheme(
    model: TwoAsset, market: Market, times: Floats, side: float, bridged: bool
) -> Scheme:
    """The driver sees one step, to expiry. Within it the second asset is watched on one side (1 or
    -1; 0 for neither): at these times, or if `bridged` between them too."""
    sampler = _Sampler(model, market, times, side, bridged)
    cost = _STEP_WORK * times.size + _JUMP_WORK * times[-1] * sampler.jumps[:, 0].sum()
    return Scheme("exact", lambda _: sampler, 0, cost=float(cost), assets=2, streams=1)


class _Sampler:
    def __init__(
        self, model: TwoAsset, market: Market, times: Floats, side: float, bridged: bool
    ) -> None:
        self.jumps, self._diffusion = _jump_table(model), (model.sigma1, model.sigma2, model.rho)
        self._side, self._bridged, self._spans = side, bridged, np.diff(times, prepend=0.0)
        drift1, drift2 = model._drifts()
        growths = np.diff(second_growth(model, market, times), prepend=0.0)
        self._first_drift, self._second_drifts = drift1 * times[-1], growths + drift2 * self._spans

    def start(self) -> Floats:
        return np.empty(0)

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        block = _walk(
            streams[0], self._diffusion, self.jumps, self._spans, self._second_drifts, self._side,
            self._bridged,
        )  # fmt: skip
        block[0] += steps.drifts[0] + self._first_drift
        steps.moves[:, 0] = block[:2]
        if self._side:  # no other extreme is drawn
            steps.extremes[1, int(self._side < 0), 0] = self._side * block[2]


def _jump_table(model: TwoAsset) -> Floats:
    """A row for each kind of jump: its yearly number, m, and the Cholesky factor of J.

    An asset's own exponential jump is a common one with a mean in that asset and nothing else.
    """
    shared, apart = model.jump_rho, math.sqrt(1 - model.jump_rho**2)
    factor = model.jump_vol1, model.jump_vol2 * shared, model.jump_vol2 * apart
    rows = [(model.lambda_, model.jump_mean1, model.jump_mean2, *factor)]
    rows += [(n, 1 / pole, 0, 0, 0, 0) for n, pole in model._own_jumps(0)]
    rows += [(n, 0, 1 / pole, 0, 0, 0) for n, pole in model._own_jumps(1)]
    return np.array(rows, dtype=np.float64)


@kernel
def _walk(
    stream: Stream,
    diffusion: tuple[float, float, float],
    jumps: Floats,
    spans: Floats,
    drifts: Floats,
    side: float,
    bridged: bool,
) -> Floats:
    """One block. The rows are ln S1 without its drift, ln(S2 / spot2), and the largest value of
    side * ln(S2 / spot2): at the ends of the steps, or if `bridged` at any time."""
    sigma1, sigma2, rho = diffusion
    rate, draws, normals = jumps[:, 0].sum(), np.empty(_DRAWS), np.empty(LANES)
    block, uniforms, waits = np.zeros((3, LANES)), np.ones(LANES), np.empty(LANES)
    first, second, top = block[0], block[1], block[2]
    fill_uniform(stream, waits)
    for i in range(LANES):
        waits[i], top[i] = -math.log(waits[i]) / rate, 0.0 if bridged else -math.inf
    for step in range(spans.size):
        fill_mirrored_normal(stream, normals)
        if bridged:
            fill_uniform(stream, uniforms)
        root = math.sqrt(spans[step])
        for i in range(LANES):
            first[i] += rho * sigma1 * root * normals[i]
            left, move = spans[step], drifts[step] + sigma2 * root * normals[i]
            while waits[i] < left:  # pin the diffusion at the jump's time
                fill_uniform(stream, draws)
                share = waits[i] / left
                radius, angle = math.sqrt(-2 * math.log(draws[0])), 2 * math.pi * draws[1]
                part = share * move
                part += sigma2 * math.sqrt(waits[i] * (1 - share)) * radius * math.cos(angle)
                if bridged:
                    rise = _bridge_top(side * part, sigma2**2 * waits[i], draws[2])
                    top[i] = max(top[i], side * second[i] + rise)
                one, two = _jump(jumps, rate * draws[3], draws[4], draws[5], draws[6])
                first[i] += one
                second[i] += part + two
                fill_uniform(stream, draws[:1])
                left, move, waits[i] = left - waits[i], move - part, -math.log(draws[0]) / rate
            rise = side * move
            if bridged:
                rise = _bridge_top(rise, sigma2**2 * left, uniforms[i])
            top[i] = max(top[i], side * second[i] + rise)
            second[i] += move
            waits[i] -= left
    fill_mirrored_normal(stream, normals)
    own = sigma1 * math.sqrt((1 - rho * rho) * spans.sum())
    for i in range(LANES):
        first[i] += own * normals[i]
    return block


@subroutine
def _bridge_top(move: float, variance: float, uniform: float) -> float:
    return 0.5 * (move + math.sqrt(move * move - 2 * variance * math.log(uniform)))


@subroutine
def _jump(jumps: Floats, pick: float, size: float, far: float, turn: float) -> tuple[float, float]:
    """A jump in each log price, from a uniform up to the total rate and three unit uniforms."""
    kind = 0
    while kind < len(jumps) - 1 and pick >= jumps[kind, 0]:
        pick -= jumps[kind, 0]
        kind += 1
    clock = -math.log(size)
    radius = math.sqrt(-2 * clock * math.log(far))
    one, two = radius * math.cos(2 * math.pi * turn), radius * math.sin(2 * math.pi * turn)
    row = jumps[kind]
    return row[1] * clock + row[3] * one, row[2] * clock + row[4] * one + row[5] * two
