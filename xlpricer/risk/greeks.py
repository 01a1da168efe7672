"""Greeks of any contract that an engine prices.

Delta and gamma come from the engine's own expansion. The others are differences of prices, with a
step that suits the price's tolerance. Each has an error estimate, and is refused if that is large.
"""

import functools

import numpy as np

from xlpricer.engines.pricing import default_accuracy, price_terms
from xlpricer.engines.result import Result, in_parts, mark, tolerances_of
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.market.shocks import Shock
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.fields import STYLES, Terms
from xlpricer.products.schedule import schedule_kinds, with_dates_fixed
from xlpricer.risk.ageing import before_event, next_events, smooth_stretch
from xlpricer.risk.differences import Differences, Inputs, too_rough
from xlpricer.risk.model_shocks import scale_of, vol_level
from xlpricer.risk.shocks import shocked

STANDARD_GREEKS = ("delta", "gamma", "vega", "theta", "rho")

# Under a model with a second asset: the orders of each derivative in its two spots.
IN_SECOND_SPOT = {"delta2": (0, 1), "gamma2": (0, 2), "cross_gamma": (1, 1)}


def greek_names(model: Model) -> tuple[str, ...]:
    """Every name that `Sensitivities` takes under this model."""
    second = IN_SECOND_SPOT if model._second_spot else ()
    return (*STANDARD_GREEKS, *second, "price", *(f"d_{name}" for name in model.parameters))


class Sensitivities:
    """The Greeks of contracts of one style, per unit and per year."""

    def __init__(self, style: str, method: str, model: Model, market: Market, terms: Terms) -> None:
        model, market = model._in_market(market)
        self._declared = STYLES[style]
        terms = self._declared.as_struck(terms, market, market)
        self._price = functools.partial(price_terms, style, method)
        self._model, self._market, self._terms = model, market, terms
        self._method = method
        self._accuracy = functools.partial(default_accuracy, style, method, model, market)
        self._in_log_spot = functools.cache(functools.partial(self._price, model, market, terms))

    def __call__(self, name: str) -> Result:
        """One Greek. A contract that cannot be priced has none."""
        if name not in greek_names(self._model):
            known = ", ".join(greek_names(self._model))
            raise InputError(f"{name!r} is not a Greek under {self._model.name}; use {known}")
        price = self._in_log_spot(0)
        if name == "price":
            return price
        if name in IN_SECOND_SPOT:
            result = self._to_second_spot(name)
        elif name in ("delta", "gamma"):
            result = self._to_spot(name)
        else:
            result = self._by_differences(name)
        return result._replace(faults=result.faults | price.faults)

    def _to_spot(self, name: str) -> Result:
        market, first = self._market, self._in_log_spot(1)
        risky = np.full(first.values.size, float(market.spot))
        if market.cash_dividends and "expiry" in self._terms:
            risky -= [float(market._escrow(0.0, expiry)) for expiry in self._terms["expiry"]]
        order = 2 if name == "gamma" else 1
        found = _less(self._in_log_spot(2), first) if order == 2 else first
        return self._checked(name, found, 100.0**order, risky**order)

    def _to_second_spot(self, name: str) -> Result:
        if not self._declared.on_two_assets:
            return _nothing(self._terms)

        def in_logs(order: int, order2: int) -> Result:
            terms = {**self._terms, "order2": np.full(_size(self._terms), order2)}
            return self._price(self._model, self._market, terms, order)

        (order, order2), spot = IN_SECOND_SPOT[name], self._market.spot
        found = _less(in_logs(0, 2), in_logs(0, 1)) if order2 == 2 else in_logs(order, order2)
        # A second asset that is small beside the first needs finer errors for the same Greek.
        spot2 = self._model.parameters[str(self._model._second_spot)]
        units = np.maximum(np.abs(self._terms.get("weight2", np.inf)), 1.0)
        slack = 100.0 ** (order + order2) * np.minimum(units * spot2 / spot, 1.0)
        return self._checked(name, found, slack, spot**order * spot2**order2)

    def _checked(
        self, name: str, in_logs: Result, slack: float | Floats, size: float | Floats
    ) -> Result:
        """A derivative in log spots over `size`. Its error may be `slack` times a price's."""
        values, errors, faults = in_logs.values, in_logs.errors, dict(in_logs.faults)
        usual, _, unit = self._accuracy(self._terms)
        tolerances = tolerances_of(self._terms, usual)
        allowed = slack * np.maximum(tolerances, usual)
        allowed += 2 * np.cbrt(tolerances / unit) * np.abs(values)
        mark(faults, ~(errors <= allowed), too_rough(name))
        return Result(values / size + 0.0, errors / size, faults, in_logs.settings)

    def _by_differences(self, name: str) -> Result:
        exercised = self._exercised()
        if not exercised.any():
            return self._of_held(name, self._terms)

        def of_either(terms: Terms) -> Result:
            return _nothing(terms) if terms["exercised"][0] else self._of_held(name, terms)

        return in_parts(
            of_either, {**self._terms, "exercised": exercised}, exercised.astype(np.intp)
        )

    def _exercised(self) -> Flags:
        """Which options are exercised now, so that only spot moves their value."""
        price = self._in_log_spot(0)
        gain = self._gain_today(self._terms)
        if gain is None or self._method == "kou_wang_approximation":
            return np.zeros(price.values.size, dtype=bool)
        if "expiry" not in self._terms:  # a perpetual's price is exact
            return np.asarray(np.abs(price.values - gain) <= 1e-13 * np.abs(gain))
        # So near its payoff the price cannot tell, but the engine's delta is then exact.
        is_near = np.asarray((gain > 0) & (price.values - gain <= 2 * price.errors))
        return is_near & (self._in_log_spot(1).errors == 0) if is_near.any() else is_near

    def _of_held(self, name: str, terms: Terms) -> Result:
        if name == "theta":
            return in_parts(self._theta, terms, schedule_kinds(terms))
        model, market = self._model, self._market
        if name == "vega":
            moved, scale = "vol", vol_level(model) or 0.1
        elif name == "rho":
            life = float(terms["expiry"].max()) if "expiry" in terms else 10.0
            moved, scale = "rate", 0.1 / max(life, 1.0)
        else:
            moved = name.removeprefix("d_")
            scale = scale_of(model, moved)
        return self._differences(terms).slope(
            name, scale, lambda h: (*shocked(model, market, [Shock(moved, "+", h)]), terms)
        )

    def _theta(self, terms: Terms) -> Result:
        if "expiry" not in terms or terms["expiry"][0] == 0:  # there is no time to pass
            return _nothing(terms)
        style, market = self._declared, self._market
        terms = with_dates_fixed(style, terms)
        behind, ahead = smooth_stretch(style, market, terms)

        def later(years: float) -> Inputs:
            if not -behind <= years <= ahead:  # so the difference takes the other side
                raise InputError("theta has no room for its steps")
            return self._model, *before_event(style, market, terms, years)

        # A one-sided difference takes three steps.
        longest = min(0.1 * next_events(style, market, terms).min(), 0.33 * max(behind, ahead))
        return self._differences(terms).slope("theta", float(terms["expiry"][0]), later, longest)

    def _differences(self, terms: Terms) -> Differences:
        floors, (usual, finest, unit) = None, self._accuracy(terms)
        if (gain := self._gain_today(terms)) is not None:
            floors = np.where(gain > 0, gain + 0.1 * usual, -np.inf)
        tolerances = tolerances_of(terms, usual)
        return Differences(self._price, tolerances, unit, finest, floors)

    def _gain_today(self, terms: Terms) -> Floats | None:
        """What exercise would pay now; None if the style does not allow it."""
        right = self._declared.exercise
        return right.payoff(terms, self._market.spot) if right and right.at_any_time else None


def _less(second: Result, first: Result) -> Result:
    """The second derivative in ln(spot) less the first, which is gamma times the square of spot."""
    values, errors = second.values - first.values, second.errors + first.errors
    return Result(values, errors, first.faults | second.faults, first.settings)


def _size(terms: Terms) -> int:
    return next(iter(terms.values())).size


def _nothing(terms: Terms) -> Result:
    return Result(np.zeros(_size(terms)), np.zeros(_size(terms)), {}, lambda _: {})
