"""Shocks by name, and what they do to a model and its market together."""

import dataclasses
from collections.abc import Sequence

from xlpricer.domains import ANY_NUMBER, Domain
from xlpricer.errors import InputError
from xlpricer.market.carry import rate_fields
from xlpricer.market.dates import DAYS_PER_YEAR
from xlpricer.market.market import Market
from xlpricer.market.shocks import MARKET_SHOCKS, OPERATIONS, Shock, in_order, shocked_market
from xlpricer.models.base import Model, reject_unknown
from xlpricer.risk.model_shocks import moved_parameters, on_own_rates, with_vol_moved

_NOT_PARAMETERS = {*MARKET_SHOCKS, "vol", "days"}
_DAYS = Domain(0, 73_000, "[]", remedy="time cannot run backwards")
_SHIFT = Domain(-1, 1, percent=True)
_FACTOR = Domain(0, 20, "[]", percent=True, remedy="for a fall of 10%, type 0.9")


def split_shock_name(text: str) -> tuple[str, str]:
    """The name, and its last character if that is an operation."""
    name = text.strip()
    return (name[:-1].strip(), name[-1]) if name.endswith(OPERATIONS) else (name, "")


def checked_operation(name: str, operation: str) -> str:
    """The operation. There is no default, since 1% under "rate" could mean any of the three."""
    if name == "days":
        if operation not in ("", "+"):
            raise InputError(f"days{operation} has no meaning; days is the number that pass")
        return "+"
    if not operation:
        raise InputError(
            f"the shock {name} could mean three things; write {name}+ to add to it, {name}* to "
            f"multiply it, or {name}= to replace it"
        )
    return operation


def make_shock(name: str, operation: str, value: float, pillar: float | None = None) -> Shock:
    """A shock, refused where its size shows a slip in its units."""
    operation = checked_operation(name, operation)
    if name == "days":
        value = _DAYS.check(name, value)
    elif operation == "*":
        value = _FACTOR.check(f"{name}*", value)
    else:
        is_percent = operation == "+" and name in ("vol", "sigma", "rate", "dividend", "borrow")
        value = (_SHIFT if is_percent else ANY_NUMBER).check(name + operation, value)
    return Shock(name, operation, value, pillar)


def years_passed(shocks: Sequence[Shock]) -> float:
    """The time that these shocks let pass."""
    return sum(shock.value for shock in shocks if shock.name == "days") / DAYS_PER_YEAR


def shocked(model: Model, market: Market, shocks: Sequence[Shock]) -> tuple[Model, Market]:
    """Both after the shocks, but before any days pass. Volatility moves after the parameters."""
    kind = type(model)
    shocks = in_order(on_own_rates(kind, model.parameters, shocks) if kind._rate_levels else shocks)
    if on_parameters := [shock for shock in shocks if shock.name not in _NOT_PARAMETERS]:
        reject_unknown(kind, before := model.parameters, [shock.name for shock in on_parameters])
        model = model.from_parameters(moved_parameters(kind, before, on_parameters))
    for shock in shocks:
        if shock.name == "vol":
            model = with_vol_moved(model, shock)
    if model._has_short_rate and (own_rates := model._own_rates(model.parameters)):
        market = dataclasses.replace(market, **rate_fields(market, own_rates))
    market = shocked_market(market, shocks)
    if model._has_short_rate:  # a curve that it cannot take is refused now, so that rho steps round
        model._in_market(market)
    return model, market
