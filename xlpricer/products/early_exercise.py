"""Calls and puts that the holder may exercise before expiry."""

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.numerics.compiler import Floats
from xlpricer.products.contract import Contract, Family, Vanilla, declare
from xlpricer.products.declarations import TO_EXPIRY, Breaches, Exercise, Terms
from xlpricer.products.schedule import DateRule, is_discrete


def _gain(terms: Terms, spot: float) -> Floats:
    return np.asarray(terms["type"] * (spot - terms["strike"]))


def _needs_dates(terms: Terms, _spot: float | Floats) -> Breaches:
    yield ~is_discrete(terms), "a bermudan needs dates: a count, monthly, or a list of dates"


_ON_DATES, _AT_ANY_TIME = Exercise(_gain, at_any_time=False), Exercise(_gain, at_any_time=True)
FAMILY = Family({}, ageing=TO_EXPIRY)


@declare(FAMILY, "bermudan", rules=_needs_dates, exercise=_ON_DATES)
class Bermudan(Vanilla):
    """May be exercised on its dates and at expiry, but not today."""

    dates: DateRule


@declare(FAMILY, "american", tolerance=1e-6, exercise=_AT_ANY_TIME)
class American(Vanilla):
    """May be exercised at any time."""


@declare(FAMILY, "perpetual", exercise=_AT_ANY_TIME)
class Perpetual(Contract):
    """An American option that never expires."""

    type: ArrayLike
    strike: ArrayLike
