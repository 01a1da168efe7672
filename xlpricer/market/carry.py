"""Holding a market's carry while its spot, its rates or its date move.

A market that is `_by_date` keeps the zero rate and the yield to each date, and its forwards follow
from those. Any other keeps its curves by time to maturity, and its forwards when rates move.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.errors import InputError
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.curve import Curve, value_at
from xlpricer.market.market import Market
from xlpricer.market.time_change import DAY
from xlpricer.numerics.compiler import Floats

_MOST_ROUNDS = 50


def curve_from_today(times: ArrayLike, values: ArrayLike) -> Curve:
    """A curve with the same value on every date to come, though some pillars may have gone by."""
    order = np.argsort(times)
    pillars, levels = np.asarray(times)[order], np.asarray(values)[order]
    ahead = pillars > SAME_TIME
    if ahead.all():
        return Curve(pillars, levels)
    today = np.interp(0.0, pillars, levels)
    return Curve(np.append(0.0, pillars[ahead]), np.append(today, levels[ahead]))


def weights_from_today(name: str, times: Sequence[float], values: Sequence[float]) -> Curve | None:
    """The time_weight or day_weight rows that have not gone by. The last time weight never does."""
    points = sorted(zip(times, values, strict=True))
    ahead = [point for point in points if point[0] > SAME_TIME]
    if not ahead and name == "time_weight":
        ahead = [(DAY, points[-1][1])]
    return Curve(*zip(*ahead, strict=True)) if ahead else None


def forward_fields(spot: float, rate: float | Curve, yields: Curve) -> dict[str, Any]:
    """The fields of a market whose forwards stand for these yields."""
    times = np.array([time for time in yields.times if time > 0] or [DAY])
    forwards = spot * np.exp(times * (value_at(rate, times) - yields(times)))
    today = yields.values[0] if yields.times[0] == 0 else None
    return {"forwards": Curve(times, forwards), "_yield_today": today}


def rate_fields(market: Market, rate: float | Curve) -> dict[str, Any]:
    """The fields that change when a market gets another rate."""
    if market._by_date and market.forwards is not None:
        return {"rate": rate, **forward_fields(market.spot, rate, market._implied_yield)}
    return {"rate": rate}


def with_borrow_for(market: Market, times: Floats, forwards: Floats) -> Market:
    """A market that has no borrow, with that which gives it these forwards."""
    borrow = np.zeros(times.size)
    for _ in range(_MOST_ROUNDS):  # one would do, but the borrow also moves the dividends' worth
        gaps = np.log(market.forward(times) / forwards)
        borrow += gaps / times
        try:
            market = dataclasses.replace(market, borrow=Curve(times, borrow))
        except InputError:
            i = int(np.argmax(np.abs(borrow)))
            raise InputError(
                f"at {times[i]:.4g} years parity gives the forward {forwards[i]:.6g}, which no "
                "borrow explains; check spot and the cash dividends"
            ) from None
        if np.abs(gaps).max() < 1e-13:
            break
    return market


def dividends_paid(market: Market, years: Any) -> Any:
    """How many cash dividends go ex within each of these times."""
    ex_times = [time for time, _ in market.cash_dividends]
    return np.searchsorted(ex_times, years + SAME_TIME, "right")


def market_after(market: Market, years: float, paid: int) -> Market:
    """The market later on, with spot less the first `paid` cash dividends. Weights are used up as
    their days go by. The years may be negative."""
    changes: dict[str, Any] = {}
    if cash := market.cash_dividends:
        changes["spot"] = market.spot - sum(amount for _, amount in cash[:paid])
        changes["cash_dividends"] = [(t - years, c) for t, c in cash if t - years > SAME_TIME]
    for name in ("time_weight", "day_weight"):
        if weights := getattr(market, f"{name}s"):
            times = [time - years for time in weights.times]
            changes[f"{name}s"] = weights_from_today(name, times, weights.values)
    if market._by_date:
        for name in ("rate", "dividend", "borrow"):
            if type(curve := getattr(market, name)) is Curve:  # a model's own rates have no dates
                changes[name] = _nearer(curve, years)
        if market.forwards is not None:
            yields = _nearer(market._implied_yield, years)
            changes |= forward_fields(market.spot, changes.get("rate", market.rate), yields)
    return dataclasses.replace(market, **changes) if changes else market


def _nearer(curve: Curve, years: float) -> Curve:
    return curve_from_today(np.array(curve.times) - years, curve.values)
