"""Contracts for the typed API. Times are in years. Any field but `dates` may be an array, and the
fields broadcast.

`dates` is a count n, which means T/n, ..., T; "daily", "weekly" or "monthly"; a sequence of times;
or None for continuous.
"""

import dataclasses
import math
import numbers
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import ANY_NUMBER
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.products.arrays import encode, flatten
from xlpricer.products.fields import STYLES
from xlpricer.products.rules import breaches
from xlpricer.products.schedule import DateRule, make_schedule


@dataclass(frozen=True, eq=False)
class Contract:
    """What all contracts share."""

    _style: ClassVar[str]

    def __post_init__(self) -> None:
        style = STYLES[self._style]
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        given.pop("dates", None)
        self.__dict__["_encoded"] = {
            name: np.array(value) for name, value in style.optional.items()
        } | {
            name: encode(name, value)
            for name, value in given.items()
            if value is not None or name in style.required
        }

    def _terms(
        self, spot: float = math.nan, **more: Floats
    ) -> tuple[tuple[int, ...], dict[str, Any]]:
        """The shape of the result, and the checked terms."""
        shape, terms = flatten(self.__dict__["_encoded"] | more)
        if STYLES[self._style].dated:
            terms["dates"] = self._schedules(terms["expiry"].tolist())
        for broken, message in breaches(self._style, terms, spot):
            if broken.any():
                raise InputError(message)
        return shape, terms

    def _schedules(self, expiries: list[float]) -> Any:
        rule = self.__dict__["dates"]
        if rule is None:
            return np.full(len(expiries), None)
        if isinstance(rule, numbers.Real) and float(rule).is_integer():
            rule = int(float(rule))
        elif not isinstance(rule, str):
            rule = ANY_NUMBER.check_all("dates", rule).ravel().tolist()
        add_expiry = self._style == "bermudan"
        made = {time: make_schedule(rule, time, add_expiry=add_expiry) for time in set(expiries)}
        return np.array([made[expiry] for expiry in expiries], dtype=object)


@dataclass(frozen=True, eq=False)
class Vanilla(Contract):
    """What every call or put with a strike and an expiry has."""

    type: ArrayLike
    strike: ArrayLike
    expiry: ArrayLike


@dataclass(frozen=True, eq=False)
class European(Vanilla):
    """A European option. `type` is "call" or "put"."""

    _style = "european"


@dataclass(frozen=True, eq=False)
class Digital(Vanilla):
    """Pays `payout` units of "cash" or of the "asset" if it ends in the money."""

    pays: ArrayLike = "cash"
    payout: ArrayLike = 1.0

    _style = "digital"


@dataclass(frozen=True, eq=False)
class Bermudan(Vanilla):
    """May be exercised on its dates and at expiry, but not today."""

    dates: DateRule

    _style = "bermudan"


@dataclass(frozen=True, eq=False)
class American(Vanilla):
    """May be exercised at any time."""

    _style = "american"


@dataclass(frozen=True, eq=False)
class Perpetual(Contract):
    """An American option that never expires."""

    type: ArrayLike
    strike: ArrayLike

    _style = "perpetual"


@dataclass(frozen=True, eq=False)
class Barrier(Vanilla):
    """A single barrier option, such as "down-and-out".

    A knock-out pays its rebate "at_expiry" or "at_hit". A knock-in that is never hit pays its
    rebate at expiry. Spot seen on or beyond the barrier counts as a hit.
    """

    barrier: ArrayLike
    barrier_type: ArrayLike
    rebate: ArrayLike = 0.0
    rebate_paid: ArrayLike = "at_expiry"
    dates: DateRule | None = None

    _style = "barrier"


@dataclass(frozen=True, eq=False)
class DoubleBarrier(Vanilla):
    """A "knock-out" or "knock-in" at either of two barriers; otherwise like `Barrier`."""

    lower: ArrayLike
    upper: ArrayLike
    barrier_type: ArrayLike
    rebate: ArrayLike = 0.0
    rebate_paid: ArrayLike = "at_expiry"
    dates: DateRule | None = None

    _style = "double_barrier"


@dataclass(frozen=True, eq=False)
class Touch(Contract):
    """Pays cash if a barrier is hit (a knock-in type), or if it never is (a knock-out type).

    Give `barrier`, or `lower` and `upper`. A one-touch may have `rebate_paid` "at_hit".
    """

    expiry: ArrayLike
    barrier_type: ArrayLike
    _: dataclasses.KW_ONLY
    barrier: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    payout: ArrayLike = 1.0
    rebate_paid: ArrayLike = "at_expiry"
    dates: DateRule | None = None

    _style = "touch"


@dataclass(frozen=True, eq=False)
class Lookback(Contract):
    """A lookback, whose strike floats unless one is given. `extreme` so far defaults to spot."""

    type: ArrayLike
    expiry: ArrayLike
    _: dataclasses.KW_ONLY
    strike: ArrayLike | None = None
    extreme: ArrayLike | None = None
    dates: DateRule | None = None

    _style = "lookback"


@dataclass(frozen=True, eq=False)
class Asian(Vanilla):
    """An option on the "arithmetic" or "geometric" average.

    A seasoned one has `past_average`, over `past_fixings` dates or if continuous `elapsed` years.
    """

    dates: DateRule | None = None
    _: dataclasses.KW_ONLY
    average: ArrayLike = "arithmetic"
    includes_spot: ArrayLike = False
    past_average: ArrayLike | None = None
    past_fixings: ArrayLike = 0
    elapsed: ArrayLike = 0.0

    _style = "asian"
