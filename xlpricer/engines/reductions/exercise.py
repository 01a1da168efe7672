"""Calls and puts with early exercise, as ladders of strikes that share one backward run."""

import math
from collections.abc import Iterator

import numpy as np

from xlpricer.errors import UnsupportedError
from xlpricer.market.market import Market
from xlpricer.market.steps import CARRY, LOG_DISCOUNT, steps_between
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.fields import Terms

_WHOLE = np.ones(64)
_IN_LOG_SPOT = np.array([[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, -2.0, 1.0]])  # for a call


class Ladder:
    """Options that share a run, seen from time `start`: one type; with cash dividends, one strike.

    With R the risky part of spot, a put has x = ln(R/K) and the unit K; a call has x = ln(K/R) and
    the unit R. `points` are those x, and `tolerances` are per unit.
    """

    def __init__(
        self,
        model: Model,
        market: Market,
        is_call: bool,
        strikes: Floats,
        expiry: float,
        tolerances: Floats,
        start: float = 0.0,
    ) -> None:
        self.model, self.market = model, market
        self.is_call, self.strikes, self.expiry, self.start = is_call, strikes, expiry, start
        risky = market.spot - float(market._escrow(0.0, expiry) if market.cash_dividends else 0.0)
        self.points = np.log(strikes / risky if is_call else risky / strikes)
        self.units = np.full(strikes.size, risky) if is_call else strikes
        self.tolerances = tolerances / self.units

    def strike_shares(self, times: Floats, *, cum_dividend: bool = False) -> Floats:
        """What is left of the strike at these times: the escrow is part of the stock."""
        if not self.market.cash_dividends:
            return _WHOLE[: times.size] if times.size <= _WHOLE.size else np.ones(times.size)
        escrow = self.market._escrow(times, self.expiry, cum_dividend=cum_dividend)
        if self.is_call and escrow.max() >= self.strikes[0]:
            raise UnsupportedError("the cash dividends to come are worth more than the strike")
        return np.asarray(1 - escrow / self.strikes[0])

    def payoffs(self, times: Floats, growth: Floats, *, cum_dividend: bool = False) -> Floats:
        """The rows a and b at these times, given the log growth of the forward up to each."""
        payoffs = np.array([np.ones(times.size), np.exp(-growth if self.is_call else growth)])
        payoffs[int(self.is_call)] *= self.strike_shares(times, cum_dividend=cum_dividend)
        return payoffs

    def in_log_spot(self, rows: Floats, order: int) -> Floats:
        """A derivative of the price in ln(R), from the value per unit and its derivatives in x."""
        return np.asarray(
            self.units * (_IN_LOG_SPOT[order] @ rows if self.is_call else rows[order])
        )


def ladders(
    model: Model, market: Market, terms: Terms, members: Indices, tolerances: Floats
) -> Iterator[tuple[Indices, Ladder]]:
    """Split contracts with one schedule into ladders. Strikes far apart would stretch the range."""
    groups: dict[tuple[bool, float], list[int]] = {}
    strikes, signs = terms["strike"].tolist(), terms["type"].tolist()
    for i in members.tolist():
        near = round(0.5 * math.log(strikes[i] / market.spot))
        groups.setdefault((signs[i] > 0, strikes[i] if market.cash_dividends else near), []).append(
            i
        )
    for (is_call, _), listed in groups.items():
        group, expiry = np.array(listed), float(terms["expiry"][listed[0]])
        yield (
            group,
            Ladder(model, market, is_call, terms["strike"][group], expiry, tolerances[group]),
        )


def payoff_now(market: Market, terms: Terms, order: int) -> Floats:
    """The value of exercise today, or its derivative where no dividend is in escrow."""
    gain = terms["type"] * (market.spot - terms["strike"])
    return np.where(gain > 0, terms["type"] * market.spot if order else gain, 0.0)


def is_never_exercised(ladder: Ladder) -> bool:
    """Whether what exercise gets never yields anything, nor more than what it gives up."""
    if ladder.is_call and ladder.market._pays_cash_by(ladder.expiry):
        return False
    steps = steps_between(ladder.market, np.linspace(0, ladder.expiry, 513)[1:])
    rates, yields = -steps[LOG_DISCOUNT], -steps[LOG_DISCOUNT] - steps[CARRY]
    gets, gives_up = (yields, rates) if ladder.is_call else (rates, yields)
    return bool(((gets <= 1e-16) & (gives_up >= gets - 1e-16)).all())
