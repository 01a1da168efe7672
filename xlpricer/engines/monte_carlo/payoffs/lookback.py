"""Lookbacks, by their options on an extreme. The same options on the last price control them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from xlpricer.engines.monte_carlo.blocks import LANES
from xlpricer.engines.monte_carlo.paths import Slab
from xlpricer.engines.monte_carlo.payoffs.claims import Claims, Observed, value_claims
from xlpricer.engines.monte_carlo.plan import Plan, bridge_dates, make_plan
from xlpricer.engines.monte_carlo.planner import Payoff, dates_of
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.reductions.lookback import ExtremeOptions, price_lookbacks
from xlpricer.engines.result import Result, Solution
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats, kernel
from xlpricer.products.fields import Terms
from xlpricer.products.lookback import tracks_maximum


class Lookback(Payoff):
    """A group is all on the maximum, or all on the minimum."""

    def keys(self, terms: Terms) -> list[Flags | Floats]:
        return [tracks_maximum(terms)]

    def plan(self, terms: Terms, steps: int) -> Plan:
        if dates_of(terms) is not None:
            return super().plan(terms, steps)
        dates = bridge_dates(self.market, terms["expiry"][0])
        return make_plan(self.model, dates, steps, bridged=True)

    def value(self, run: Run, terms: Terms) -> Result:
        return price_lookbacks(partial(_value_extremes, run), self.model, self.market, terms)


def _value_extremes(
    run: Run, _: Model, market: Market, batch: ExtremeOptions, _order: int
) -> Solution:
    on_maximum = bool(batch.side[0] > 0)
    if on_maximum:
        run.tails.require_variance()
    is_controlled = run.tails.tame or on_maximum
    claims = Claims.options(batch.side, batch.level, run.discount)._replace(
        control_sign=batch.side,
        control_strike=batch.level,
        control_mean=run.europeans(batch.side, batch.level) / run.discount,
    )

    def observe(slabs: Iterator[Slab], _table: Floats) -> Observed:
        seen = Extremes()
        for slab in slabs:
            seen.watch(slab)
        extremes = market.spot * np.exp(seen.highs if on_maximum else seen.lows)
        return Observed.at_expiry(run, slab, is_controlled)._replace(underlying=extremes)

    return value_claims(run, claims, observe, run.stakes(batch.side, batch.level))


class Extremes:
    """The highest and the lowest log return that each path of a block has shown so far."""

    def __init__(self) -> None:
        self.highs, self.lows = np.full(LANES, -np.inf), np.full(LANES, np.inf)

    def watch(self, slab: Slab) -> None:
        """Take in the first asset's next steps."""
        _widen(slab.highs[0], slab.lows[0], self.highs, self.lows)


@kernel
def _widen(step_highs: Floats, step_lows: Floats, highs: Floats, lows: Floats) -> None:
    for row in range(step_highs.shape[0]):
        for i in range(LANES):
            highs[i], lows[i] = max(highs[i], step_highs[row, i]), min(lows[i], step_lows[row, i])
