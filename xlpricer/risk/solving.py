"""The strike, barrier or parameter that gives a target price."""

import math
from typing import Any

import numpy as np

from xlpricer.domains import Domain
from xlpricer.engines.pricing import default_accuracy
from xlpricer.engines.result import Faults, Result, tolerances_of
from xlpricer.errors import InputError, UnsupportedError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.market.shocks import Shock
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import DECLARED_FIELDS, FIELDS, SPECIAL_FIELDS, STYLES, Terms
from xlpricer.risk.book import Lot
from xlpricer.risk.revaluation import revalue
from xlpricer.risk.roots import solve
from xlpricer.risk.shocks import shocked

MAX_SOLUTIONS = 2_000  # in one call; each costs about fifty prices

_LEVELS = ("strike", "barrier", "lower", "upper", "spot")
_LIMITS = {"vol": (0.01, 3.0), "rate": (-0.2, 0.5), "dividend": (-0.2, 0.5)}
_LIMITS |= {"expiry": (1 / 365, 30.0)}
_POINTS = 41

CONTRACT_UNKNOWNS = (
    *("strike", "barrier", "lower", "upper", "rebate", "payout", "expiry"),
    *(
        n
        for n in SPECIAL_FIELDS
        if isinstance(FIELDS[n], Domain) and not DECLARED_FIELDS[n].is_time
    ),
)


def unknowns(model: Model) -> tuple[str, ...]:
    """Every name that can be solved for under this model."""
    return (*CONTRACT_UNKNOWNS, "spot", "rate", "dividend", "vol", *model.parameters)


def solve_lot(
    lot: Lot,
    name: str,
    targets: Floats,
    low: float | None = None,
    high: float | None = None,
    struck_in: Market | None = None,
) -> Result:
    """For each trade, the value of `name` at which its position is worth its target.

    `struck_in` is the market before any shock that the lot's has had.
    """
    if name not in unknowns(lot.model):
        raise InputError(f"{name} cannot be solved for; use {', '.join(unknowns(lot.model))}")
    is_field = name in CONTRACT_UNKNOWNS and name not in lot.model.parameters
    if is_field and name not in lot.terms:
        raise InputError(f"a {lot.style} contract has no {name} to solve for")
    points = _points(lot, name, low, high)
    usual = default_accuracy(lot.style, lot.method, lot.model, lot.market, lot.terms).usual
    tolerances = tolerances_of(lot.terms, usual)
    values = np.zeros(targets.size)
    faults: Faults = {}
    alike: dict[tuple[Any, ...], list[int]] = {}  # a ladder of targets shares its search
    columns = [column.tolist() for field, column in lot.terms.items() if field != name]
    for i, fields in enumerate(zip(*columns, strict=True)):
        alike.setdefault(tuple(None if x != x else x for x in fields), []).append(i)
    for members in alike.values():
        one = lot._replace(terms={n: column[members[:1]] for n, column in lot.terms.items()})
        curve = _Curve(one, name, is_field, struck_in)
        tolerance = float(tolerances[members[0]]) * abs(curve.quantity)
        answers = solve(name, curve, points, targets[members], tolerance)
        for i, answer in zip(members, answers or [curve.fault] * len(members), strict=True):
            if isinstance(answer, XlpricerError):
                faults[i] = answer
            else:
                values[i] = answer
    return Result(values, np.zeros(targets.size), faults, lambda _: {})


class _Curve:
    """One position's value as a function of the unknown. `fault` is why a value was missing."""

    def __init__(self, lot: Lot, name: str, is_field: bool, struck_in: Market | None) -> None:
        self._lot, self._name, self._is_field, self._struck_in = lot, name, is_field, struck_in
        self.quantity = float(lot.terms["quantity"][0]) if "quantity" in lot.terms else 1.0
        self.fault: XlpricerError = InputError(f"there is no price between these limits of {name}")

    def __call__(self, points: Floats) -> Floats:
        prices = np.full(points.size, np.nan)
        if self._is_field:
            parts = [np.flatnonzero(self._allowed(points))]
        else:
            parts = list(np.arange(points.size)[:, None])
        for part in parts:
            try:
                if part.size:
                    result = self._price(points[part])
                    prices[part] = result.values
                    prices[part[list(result.faults)]] = np.nan
                    self.fault = next(iter(result.faults.values()), self.fault)
            except XlpricerError as error:
                self.fault = error
        return np.asarray(prices * self.quantity)

    def _terms(self, points: Floats) -> Terms:
        repeated = {name: column.repeat(points.size) for name, column in self._lot.terms.items()}
        return repeated | {self._name: points}

    def _allowed(self, points: Floats) -> Any:
        domain = FIELDS[self._name]
        assert isinstance(domain, Domain)
        allowed = domain.holds(points)
        for broken, message in STYLES[self._lot.style].breaches(self._terms(points), math.nan):
            allowed &= ~broken
            if broken.all():
                self.fault = InputError(message)
        return allowed

    def _price(self, points: Floats) -> Result:
        lot = self._lot
        terms = self._terms(points) if self._is_field else lot.terms
        if self._struck_in is not None:  # only now, since what is kept may depend on the unknown
            terms = STYLES[lot.style].as_struck(terms, self._struck_in, lot.market)
        if not self._is_field:
            shocks = [Shock(self._name, "=", float(points[0]))]
            if self._name == "spot":  # contracts stay as they were struck
                return revalue(lot._replace(terms=terms), shocks)
            model, market = shocked(lot.model, lot.market, shocks)
            lot = lot._replace(model=model, market=market)
        elif self._name == "expiry" and terms.get("dates", [None])[0] is not None:
            raise UnsupportedError("expiry cannot be solved for in a contract that has dates")
        return lot.price(terms)


def _points(lot: Lot, name: str, low: float | None, high: float | None) -> Floats:
    """Where to look first: evenly or in ratios, and for a level most closely around spot."""
    spot, (least, most) = lot.market.spot, _default_limits(lot, name)
    low, high = least if low is None else low, most if high is None else high
    if math.isnan(low + high):
        raise InputError(f"{name} has no usual range; give its two limits in between")
    if not low < high:
        raise InputError(f"between runs from {low:.6g} to {high:.6g}; give the lower limit first")
    if name in _LEVELS and high > 0:
        low = low if low > 0 else min(1e-6 * spot, high / 2)
        first, last = np.arcsinh(np.log(np.array([low, high]) / spot) / 0.02)
        points = spot * np.exp(0.02 * np.sinh(np.linspace(first, last, _POINTS)))
    else:
        points = (np.geomspace if low > 0 else np.linspace)(low, high, _POINTS)
    points[[0, -1]] = low, high
    return np.unique(points)


def _default_limits(lot: Lot, name: str) -> tuple[float, float]:
    spot, parameters = lot.market.spot, lot.model.parameters
    if name in parameters:
        return lot.model._parameters_for(parameters)[name].search
    if name in _LEVELS:
        return spot / 20, spot * 20
    if name in ("rebate", "payout"):
        return 0.0, 1e6 * max(spot, 1.0)
    if name in _LIMITS:
        return _LIMITS[name]
    domain = FIELDS[name]
    assert isinstance(domain, Domain)
    low, high = (end if abs(end) <= 1e3 else math.nan for end in (domain.least, domain.most))
    return low if abs(low) > 1e-300 or low != low else 0.0, high
