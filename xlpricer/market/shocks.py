"""Moves of a market: in its levels, and in time.

Levels move as plain numbers, so that only the market that comes out has to be valid.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.curve import Curve
from xlpricer.market.market import Market

OPERATIONS = ("=", "*", "+")
# The field of `Market` that each shock moves.
MARKET_SHOCKS = {
    "spot": "spot",
    "rate": "rate",
    "forward": "forwards",
    "dividend": "dividend",
    "cash_dividend": "cash_dividends",
}

# One level of a market: each pillar's time, and its value. A flat level has the one pillar None.
Pillars: TypeAlias = Sequence[tuple[Any, float]]

_SAME_TIME = 1e-9  # years
_RANKS = {name: rank for rank, name in enumerate(MARKET_SHOCKS)}


def apply_operation(operation: str, old: Any, given: Any) -> Any:
    """A number, or an array of them, once it is replaced, multiplied or added to."""
    return given if operation == "=" else old * given if operation == "*" else old + given


class Shock(NamedTuple):
    """One move of "vol", "days", a level of the market or a parameter; or of just one pillar."""

    name: str
    operation: str
    value: float
    pillar: float | None = None

    def applied(self, old: float) -> float:
        """A number after the move."""
        return float(apply_operation(self.operation, old, self.value))


def in_order(shocks: Iterable[Shock]) -> list[Shock]:
    """Spot before the forwards that it moves; then =, * and +, each on a whole curve first."""
    return sorted(
        shocks,
        key=lambda s: (_RANKS.get(s.name, -1), OPERATIONS.index(s.operation), s.pillar is not None),
    )


def moved_levels(levels: Mapping[str, Pillars], shocks: Iterable[Shock]) -> dict[str, Pillars]:
    """The levels that the shocks change, one after another. Forwards move with spot."""
    moved: dict[str, Pillars] = {}
    for shock in shocks:
        before = moved.get(shock.name) or levels.get(shock.name, ())
        after = moved[shock.name] = _moved(before, shock)
        if shock.name == "spot" and before[0][1] and levels.get("forward"):
            in_step = Shock("forward", "*", after[0][1] / before[0][1])
            moved["forward"] = _moved(moved.get("forward") or levels["forward"], in_step)
    return moved


def _moved(level: Pillars, shock: Shock) -> Pillars:
    name, operation, _, pillar = shock
    if not len(level):
        raise InputError(f"the shock {name}{operation} needs {name} rows to move")
    if pillar is None:
        return [(time, shock.applied(value)) for time, value in level]
    if level[0][0] is None:
        raise InputError(f"{name} is flat, so it has no pillar to shock; give it as a curve")
    if not any(abs(time - pillar) < _SAME_TIME for time, _ in level):
        raise InputError(
            f"{name} has no pillar at {pillar:.6g} years to shock; name one of its rows"
        )
    return [(t, shock.applied(old) if abs(t - pillar) < _SAME_TIME else old) for t, old in level]


def shocked_market(market: Market, shocks: Iterable[Shock]) -> Market:
    """The market after those of the shocks that are its own, whose pillars are in years.

    Quoted forwards stay when rates move, and a shock to the dividend moves the yields that they
    imply. Otherwise dividend* scales cash dividends too.
    """
    on_levels, on_implied_yields = [], []
    for shock in in_order(shock for shock in shocks if shock.name in MARKET_SHOCKS):
        if shock.name == "dividend" and market.forwards is not None:
            on_implied_yields.append(shock)
            continue
        on_levels.append(shock)
        if shock[:2] == ("dividend", "*") and shock.pillar is None and market.cash_dividends:
            on_levels.append(shock._replace(name="cash_dividend"))
    if on_levels:
        levels = {name: _pillars(getattr(market, field)) for name, field in MARKET_SHOCKS.items()}
        changes: dict[str, Any] = {
            MARKET_SHOCKS[name]: level if name == "cash_dividend" else _flat_or_curve(level)
            for name, level in moved_levels(levels, on_levels).items()
        }
        market = dataclasses.replace(market, **changes)
    return _with_implied_yields_moved(market, on_implied_yields) if on_implied_yields else market


def _with_implied_yields_moved(market: Market, shocks: Sequence[Shock]) -> Market:
    assert market.forwards is not None
    before = market._implied_yield
    times, after = np.array(moved_levels({"dividend": _pillars(before)}, shocks)["dividend"]).T
    growth = np.exp(times * (before.values - after))
    return dataclasses.replace(market, forwards=Curve(times, market.forwards.values * growth))


def _pillars(field: float | Curve | Pillars | None) -> Pillars:
    if isinstance(field, Curve):
        return [*zip(field.times, field.values, strict=True)]
    return [(None, field)] if isinstance(field, float) else () if field is None else field


def _flat_or_curve(level: Pillars) -> float | Curve:
    return level[0][1] if level[0][0] is None else Curve(*zip(*level, strict=True))


def dividends_paid(market: Market, years: Any) -> Any:
    """How many cash dividends go ex within each of these times."""
    ex_times = [time for time, _ in market.cash_dividends]
    return np.searchsorted(ex_times, years + _SAME_TIME, "right")


def market_after(market: Market, years: float, paid: int) -> Market:
    """The market later on, with its curves by time to maturity as they were, and with spot less the
    first `paid` cash dividends."""
    if not market.cash_dividends:
        return market
    spot = market.spot - sum(amount for _, amount in market.cash_dividends[:paid])
    to_come = [(t - years, cash) for t, cash in market.cash_dividends if t - years > _SAME_TIME]
    return dataclasses.replace(market, spot=spot, cash_dividends=to_come)
