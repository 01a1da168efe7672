"""Credit contracts for the typed API, each on a notional of 1.

The firm defaults when spot is first at or below `barrier`. Premiums fall on `dates`, or with None
every quarter back from expiry; what has accrued is paid at default.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from xlpricer.products.families.credit import USUAL_RECOVERY
from xlpricer.products.options import Contract
from xlpricer.products.schedule import DateRule


@dataclass(frozen=True, eq=False)
class _Credit(Contract):
    expiry: ArrayLike
    barrier: ArrayLike


@dataclass(frozen=True, eq=False)
class Survival(_Credit):
    """The risk-neutral probability that spot stays above the barrier until expiry."""

    _style = "survival"


@dataclass(frozen=True, eq=False)
class CDS(_Credit):
    """A credit default swap's upfront: its value to the buyer of protection, who pays `coupon`."""

    coupon: ArrayLike
    recovery: ArrayLike = USUAL_RECOVERY
    dates: DateRule | None = None

    _style = "cds"


@dataclass(frozen=True, eq=False)
class CDSSpread(_Credit):
    """The par spread: the coupon, as a decimal a year, at which the swap is worth nothing."""

    recovery: ArrayLike = USUAL_RECOVERY
    dates: DateRule | None = None

    _style = "cds_spread"
