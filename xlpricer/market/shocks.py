"""Moves of a market's levels. `carry.py` lets its time pass."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

from xlpricer.errors import InputError
from xlpricer.market.carry import forward_fields, rate_fields
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.curve import Curve
from xlpricer.market.market import Market

OPERATIONS = ("=", "*", "+")
# In the order applied.
MARKET_SHOCKS = (
    "spot",
    "rate",
    "forward",
    "dividend",
    "cash_dividend",
    "borrow",
    "time_weight",
    "day_weight",
)

# A market as its rows. Each key starts with the row's name and its pillar, None if it is flat.
type Levels = dict[Any, float]

_PLURAL_FIELDS = ("forward", "cash_dividend", "time_weight", "day_weight")
_RANKS = {name: rank for rank, name in enumerate(MARKET_SHOCKS)}


class Shock(NamedTuple):
    """One move of "vol", "days", a level of the market or a parameter; or of just one pillar."""

    name: str
    operation: str
    value: float
    pillar: float | None = None

    def applied(self, old: float) -> float:
        """A number after the move."""
        _, operation, value, _ = self
        return value if operation == "=" else old * value if operation == "*" else old + value


def in_order(shocks: Sequence[Shock]) -> Sequence[Shock]:
    """Spot before the forwards that it moves; then =, * and +, each on a whole curve first."""
    return sorted(shocks, key=_turn) if len(shocks) > 1 else shocks


def _turn(shock: Shock) -> tuple[int, int, bool]:
    return _RANKS.get(shock.name, -1), OPERATIONS.index(shock.operation), shock.pillar is not None


def move_levels(levels: Levels, shock: Shock) -> None:
    """Apply a shock in place, to rows that need not yet be valid. Forwards move with spot."""
    name, operation, _, pillar = shock
    rows = [row for row in levels if row[0] == name]
    if not rows:
        raise InputError(f"the shock {name}{operation} needs {name} rows to move")
    if pillar is not None:
        if rows[0][1] is None:
            raise InputError(f"{name} is flat, so it has no pillar to shock; give it as a curve")
        if not (rows := [row for row in rows if abs(row[1] - pillar) < SAME_TIME]):
            raise InputError(
                f"{name} has no pillar at {pillar:.6g} years to shock; name one of its rows"
            )
    before = levels[rows[0]]
    for row in rows:
        levels[row] = shock.applied(levels[row])
    if name == "spot" and before and ("implied_spot", None) not in levels:  # else they follow it
        for row in levels:
            if row[0] == "forward":
                levels[row] *= levels[rows[0]] / before


def shocked_market(market: Market, shocks: Sequence[Shock]) -> Market:
    """The market after those of the shocks that are its own, whose pillars are in years.

    Quoted forwards stay when rates move, unless the market holds its carry. A shock to the dividend
    or the borrow moves the yields that they imply. Otherwise dividend* scales cash dividends too.
    """
    for shock in in_order(shocks):
        if shock.name in MARKET_SHOCKS:
            market = dataclasses.replace(market, **_changes(market, shock))
    return market


def _changes(market: Market, shock: Shock) -> dict[str, Any]:
    name, forwards, cash = shock.name, market.forwards, market.cash_dividends
    if forwards is not None and (name == "dividend" or shock[:2] == ("borrow", "+")):
        return forward_fields(market.spot, market.rate, _moved(market._implied_yield, shock))
    if name == "rate":
        return rate_fields(market, _moved(market.rate, shock))
    field = name + "s" * (name in _PLURAL_FIELDS)
    if field == "time_weights" and market.time_weights is None and shock.pillar is None:
        return {field: Curve([1.0], [shock.applied(1.0)])}
    changes = {field: _moved(getattr(market, field), shock)}
    if name == "spot" and forwards is not None:
        changes["forwards"] = _moved(forwards, Shock("forward", "*", changes[field] / market.spot))
    if cash and shock[:2] == ("dividend", "*") and shock.pillar is None:
        changes["cash_dividends"] = _moved(cash, shock)
    return changes


def _moved(field: Any, shock: Shock) -> Any:
    """One field of a market after a shock: a number, a curve, or pairs of a time and an amount."""
    if isinstance(field, float) and shock.pillar is None:
        return shock.applied(field)
    is_curve = isinstance(field, Curve)
    points: Any = [(None, field)] if isinstance(field, float) else field or ()
    rows = enumerate(zip(field.times, field.values, strict=True) if is_curve else points)
    levels = {(shock.name, time, i): value for i, (time, value) in rows}  # times may repeat
    move_levels(levels, shock)
    times, values = [row[1] for row in levels], list(levels.values())
    return Curve(times, values) if is_curve else [*zip(times, values, strict=True)]
