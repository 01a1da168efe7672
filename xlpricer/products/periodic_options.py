"""Forward-starts, cliquets and variance swaps for the typed API. Times are in years."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from xlpricer.products.options import Contract
from xlpricer.products.schedule import DateRule


@dataclass(frozen=True, eq=False)
class ForwardStart(Contract):
    """A European on one share, whose strike is set at `start` to `strike_pct` of the price then."""

    type: ArrayLike
    strike_pct: ArrayLike
    expiry: ArrayLike
    start: ArrayLike

    _style = "forward_start"


@dataclass(frozen=True, eq=False)
class Cliquet(Contract):
    """Pays at expiry, on a notional of 1, the sum of the returns from date to date: each within
    the local bounds, and the sum within the global ones.

    A seasoned one has its `last_fixing`, and `past_return`, the sum up to then.
    """

    expiry: ArrayLike
    dates: DateRule
    _: KW_ONLY
    local_floor: ArrayLike | None = None
    local_cap: ArrayLike | None = None
    global_floor: ArrayLike | None = None
    global_cap: ArrayLike | None = None
    start: ArrayLike = 0.0
    last_fixing: ArrayLike | None = None
    past_return: ArrayLike = 0.0

    _style = "cliquet"


@dataclass(frozen=True, eq=False, kw_only=True)
class _OnVariance(Contract):
    start: ArrayLike = 0.0
    last_fixing: ArrayLike | None = None
    elapsed: ArrayLike = 0.0
    past_vol: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class VarianceSwap(_OnVariance):
    """Pays at expiry the realised variance, a year, less the square of `vol_strike`.

    A seasoned one has realised `past_vol` over `elapsed` years, and with dates a `last_fixing`.
    """

    expiry: ArrayLike
    vol_strike: ArrayLike
    dates: DateRule | None = None

    _style = "variance_swap"


@dataclass(frozen=True, eq=False)
class VarianceStrike(_OnVariance):
    """Its "price" is the `vol_strike` at which such a `VarianceSwap` is worth nothing."""

    expiry: ArrayLike
    dates: DateRule | None = None

    _style = "variance_strike"
