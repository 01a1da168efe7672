"""Inflation contracts for the typed API, each on a notional of 1. `type` is "cap" or "floor", and
`strike_rate` is a rate a year.

A contract that has begun has `base_index`, the fixing from which its running period is measured,
and `elapsed`, the years since then.
"""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from xlpricer.products.options import Contract


@dataclass(frozen=True, eq=False)
class _Indexed(Contract):
    _: KW_ONLY
    base_index: ArrayLike | None = None
    elapsed: ArrayLike = 0.0


@dataclass(frozen=True, eq=False)
class ZeroCouponInflation(_Indexed):
    """A cap or floor on the index's growth to expiry, struck at (1 + strike_rate) ** years."""

    type: ArrayLike
    strike_rate: ArrayLike
    expiry: ArrayLike

    _style = "zc_inflation"


@dataclass(frozen=True, eq=False)
class ZeroCouponInflationSwap(_Indexed):
    """Receives the index's growth at expiry, and pays (1 + strike_rate) ** years."""

    strike_rate: ArrayLike
    expiry: ArrayLike

    _style = "zc_inflation_swap"


@dataclass(frozen=True, eq=False)
class ZeroCouponInflationRate(_Indexed):
    """Its price is the strike_rate at which a `ZeroCouponInflationSwap` is worth nothing."""

    expiry: ArrayLike

    _style = "zc_inflation_rate"


@dataclass(frozen=True, eq=False)
class YearOnYear(_Indexed):
    """A cap or floor on each year's inflation up to expiry."""

    type: ArrayLike
    strike_rate: ArrayLike
    expiry: ArrayLike

    _style = "yoy_inflation"


@dataclass(frozen=True, eq=False)
class YearOnYearSwap(_Indexed):
    """Each year up to expiry, receives that year's inflation and pays strike_rate."""

    strike_rate: ArrayLike
    expiry: ArrayLike

    _style = "yoy_inflation_swap"


@dataclass(frozen=True, eq=False)
class YearOnYearRate(_Indexed):
    """Its price is the strike_rate at which a `YearOnYearSwap` is worth nothing."""

    expiry: ArrayLike

    _style = "yoy_inflation_rate"


@dataclass(frozen=True, eq=False)
class YearOnYearCaplet(Contract):
    """A cap or floor on inflation in the one year that ends at expiry."""

    type: ArrayLike
    strike_rate: ArrayLike
    expiry: ArrayLike
    _: KW_ONLY
    base_index: ArrayLike | None = None

    _style = "yoy_caplet"
