"""Spot, rates and dividends: all that gives a forward and a discount factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import LEVEL, Domain
from xlpricer.errors import InputError
from xlpricer.market.clock import UNDATED, Clock
from xlpricer.market.curve import Curve
from xlpricer.market.features import Feature
from xlpricer.market.packed import forwards_and_discounts
from xlpricer.numerics.compiler import Floats, Indices

YIELD = Domain(-1, 1, percent=True)
_EX_TIME = Domain(0, 200, "(]")
_CASH = Domain(0, 1e100, "[)")
_PRECISION = Domain(
    1e-14, 0.01, "[]", remedy="it is a share of spot, such as 1e-5, and not a number of digits"
)
_RATE_CURVE, _YIELD_CURVE, _CASH_DIVIDENDS = map(int, Feature)  # an enum's arithmetic is slow


@dataclass(frozen=True)
class Market:
    """The market of one underlying. Rates and yields are continuous decimals; times are years.

    `rate` and `dividend` are flat, or curves of zero rates. `forwards`, a curve of forward
    prices, stands in place of `dividend`: the yields that it implies are what is interpolated.
    `cash_dividends` are pairs of an ex-dividend time and an amount. They are escrowed: a model
    drives spot less the present value of those that fall before the contract's expiry.
    `precision` is the default tolerance of every contract, as a share of spot.
    """

    spot: float
    rate: float | Curve
    dividend: float | Curve = 0.0
    forwards: Curve | None = None
    cash_dividends: Sequence[tuple[float, float]] = ()
    # Further fields are keyword-only. Change a market by `dataclasses.replace`, which keeps them.
    precision: float | None = field(default=None, kw_only=True)
    _clock: Clock = field(default=UNDATED, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        spot, rate, dividend = self.spot, self.rate, self.dividend
        is_flat = type(spot) is type(rate) is type(dividend) is float
        if not (is_flat and 0 < spot < LEVEL.high and -1 < rate < 1 and -1 < dividend < 1):  # type: ignore[operator]
            self._check_levels()
        if self.precision is not None:
            self.__dict__["precision"] = _PRECISION.check("precision", self.precision)
        if self.forwards is not None:
            self._check_forwards(self.forwards)
        if len(self.cash_dividends):
            self._check_cash_dividends()

    def _check_levels(self) -> None:
        stored = self.__dict__  # as floats, since a kernel is compiled anew for each type
        stored["spot"] = LEVEL.check("spot", self.spot)
        for name, given in (("rate", self.rate), ("dividend", self.dividend)):
            if isinstance(given, Curve):
                YIELD.check_all(name, given.values)
            else:
                stored[name] = YIELD.check(name, given)

    def _check_cash_dividends(self) -> None:
        if self.forwards is not None:
            raise InputError("both forwards and cash dividends are given; remove one of them")
        checked = sorted(
            (_EX_TIME.check("a cash dividend's time", time), _CASH.check("cash_dividend", amount))
            for time, amount in self.cash_dividends
        )
        object.__setattr__(self, "cash_dividends", tuple(checked))
        if not self.forward(checked[-1][0]) > 0:
            raise InputError(f"the cash dividends are worth more than spot = {self.spot:.10g}")

    def _check_forwards(self, forwards: Curve) -> None:
        if not isinstance(forwards, Curve):
            raise InputError("forwards must be a Curve of forward prices")
        if self.dividend != 0:
            raise InputError(
                "both forwards and a dividend yield are given, and each fixes the other; remove one"
            )
        for years, forward in zip(forwards.times, forwards.values, strict=True):
            if years == 0:
                raise InputError("a forward at time 0 is the spot; remove it")
            # Wide enough for a large dividend tomorrow, yet it catches forward points.
            if abs(np.log(LEVEL.check("forward", forward) / self.spot)) > 1 + years:
                raise InputError(
                    f"forward = {forward:.10g} at {years:.6g} years is far from spot = "
                    f"{self.spot:.10g}; give the forward price itself"
                )

    @property
    def _yield(self) -> float | Curve:
        return self.dividend if self.forwards is None else self._implied_yield

    @cached_property
    def _implied_yield(self) -> Curve:
        assert self.forwards is not None
        times = np.array(self.forwards.times)
        growth = np.log(np.array(self.forwards.values) / self.spot) / times
        return Curve(times, _at(self.rate, times) - growth)

    def forward(self, years: ArrayLike) -> Floats:
        """The forward price for each time."""
        return self._forward_and_discount(years)[0]

    def discount(self, years: ArrayLike) -> Floats:
        """The discount factor for each time."""
        return self._forward_and_discount(years)[1]

    def _forward_and_discount(self, years: ArrayLike) -> tuple[Floats, Floats]:
        times = np.array(years, dtype=np.float64)
        forwards, discounts = forwards_and_discounts(self._packed(times), times.ravel())
        return forwards.reshape(times.shape), discounts.reshape(times.shape)

    def _packed(self, years: ArrayLike = ()) -> Floats:
        """The market for kernels: spot and the number of pillars; then the pillars' times, rates
        and yields; then each cash dividend's time and amount. A curve that is a formula is right
        only at the `years`."""
        packed: Floats | None = self.__dict__.get("_packed_pillars")
        if packed is None:
            packed = self._pack(years)
            if type(self.rate) in (float, Curve):
                self.__dict__["_packed_pillars"] = packed
        return packed

    def _pack(self, years: ArrayLike) -> Floats:
        rate, dividend = self.rate, self._yield
        if not (isinstance(rate, Curve) or isinstance(dividend, Curve) or self.cash_dividends):
            return np.array((self.spot, 1.0, 0.0, rate, dividend))
        curves = [given for given in (rate, dividend) if isinstance(given, Curve)]
        paid = [time for time, _ in self.cash_dividends]
        times = np.array(sorted({0.0, *(t for c in curves for t in c._pillars(years, paid))}))
        levels = [np.broadcast_to(_at(given, times), times.shape) for given in (rate, dividend)]
        cash = np.ravel(self.cash_dividends)
        return np.concatenate([[self.spot, times.size], times, *levels, cash])

    def _growth(self, years: ArrayLike) -> Floats:
        """The forward per unit of spot, leaving cash dividends out."""
        times = np.asarray(years, dtype=np.float64)
        return np.exp(times * (_at(self.rate, times) - _at(self._yield, times)))

    def _escrow(self, years: ArrayLike, expiry: float, *, cum_dividend: bool = False) -> Floats:
        """What the cash dividends still to come by expiry are worth at each time.

        With `cum_dividend`, one that falls on that very time is still to come.
        """
        times = np.asarray(years, dtype=np.float64)
        total = np.zeros(times.shape)
        for time, amount in self.cash_dividends:
            if time <= expiry:
                to_come = times <= time + 1e-9 if cum_dividend else times < time - 1e-9
                total += to_come * (amount * self._growth(times) / self._growth(time))
        return total

    def _pays_cash_by(self, years: float) -> bool:
        """Whether a cash dividend falls on or before this time."""
        return any(time <= years and amount > 0 for time, amount in self.cash_dividends)

    @property
    def _all_features(self) -> int:
        """Every `Feature` that it may have, at any time."""
        return (
            _RATE_CURVE * (type(self.rate) is not float)
            + _YIELD_CURVE * (type(self.dividend) is not float or self.forwards is not None)
            + _CASH_DIVIDENDS * (len(self.cash_dividends) > 0)
        )

    def _features(self, horizons: Floats) -> Indices:
        """The sum of each `Feature` that it has between today and each of these times."""
        first_cash = min((time for time, amount in self.cash_dividends if amount), default=np.nan)
        return np.asarray(
            _RATE_CURVE * (horizons > _flat_up_to(self.rate))
            + _YIELD_CURVE * (horizons > _flat_up_to(self._yield))
            + _CASH_DIVIDENDS * (horizons >= first_cash)
        )

    def _flat_rates(self, years: float) -> tuple[float, float]:
        """The rate and the dividend yield, for an engine that takes no curves."""
        rate, dividend = self.rate, self._yield
        assert years <= min(_flat_up_to(rate), _flat_up_to(dividend))
        return float(_at(rate, years)), float(_at(dividend, years))


def forward_market(forward: float = 1.0) -> Market:
    """A market with no interest and no growth, in which a price is a mean under the model's law."""
    return Market(forward, 0.0)


def _flat_up_to(given: float | Curve) -> float:
    return given._flat_up_to() if isinstance(given, Curve) else math.inf


def _at(given: float | Curve, years: ArrayLike) -> float | Floats:
    return given(years) if isinstance(given, Curve) else given
