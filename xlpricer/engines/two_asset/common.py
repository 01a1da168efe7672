"""What the engines for two assets share: forwards, tolerances, tail bounds and a limit on work."""

from collections.abc import Iterator

import numpy as np

from xlpricer.engines.result import Result, tolerances_of
from xlpricer.engines.workload import charge
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.models.two_asset import TwoAsset
from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.products.fields import Terms

# How many times a price is differentiated in ln(spot), and in ln(spot2).
type Orders = tuple[int, int]

FIRST, SECOND, CASH = range(3)  # the legs of a payoff
POWERS = np.geomspace(1e-3, 1e6, 160)  # the moments among which a tail bound looks for its best
FILTER_ORDER = 10
FINEST = 1e-15  # relative to the largest leg

_DEFAULT_TOLERANCE = 1e-6
_MOST_WORK = 2e10  # for one model and market; a unit is about a nanosecond


class Allowance:
    """The work that one call may still do."""

    def __init__(self) -> None:
        self._left = _MOST_WORK

    def spend(self, work: float) -> None:
        """Count work that is about to be done, or refuse it."""
        self._left -= work
        if self._left < 0:
            raise NumericalError(
                "these two-asset contracts are too much work for one formula; split them over "
                "several, or give a larger tolerance"
            )
        charge(1e-9 * work)


def orders_of(terms: Terms, order: int) -> Orders:
    """GREEKS asks for a derivative in the second spot through the column "order2"."""
    return order, int(terms["order2"][0]) if "order2" in terms else 0


def second_growth(model: TwoAsset, market: Market, times: Floats) -> Floats:
    """ln(the second asset's forward / its spot)."""
    return np.asarray(-np.log(market.discount(times)) - model.dividend2 * times)


def legs_of(model: TwoAsset, market: Market, terms: Terms) -> Floats:
    """A row for each leg: today's value of each weighted asset at expiry, and of the strike."""
    expiries = terms["expiry"]
    forwards, discounts = market._forward_and_discount(expiries)
    first = terms.get("weight1", 1.0) * forwards * discounts
    second = terms.get("weight2", 1.0) * model.spot2 * np.exp(-model.dividend2 * expiries)
    return np.array([first, second, terms.get("strike", 0.0) * discounts])


def tolerances_for(model: TwoAsset, market: Market, terms: Terms) -> Floats:
    """Each contract's own, or the default. Small weights shrink that, as they do the price."""
    given = tolerances_of(terms, np.nan)
    first, second = (np.abs(terms.get(name, 1.0)) for name in ("weight1", "weight2"))
    size = np.minimum(np.maximum(first * market.spot, second * model.spot2), market.spot)
    return np.where(np.isnan(given), _DEFAULT_TOLERANCE * np.where(size, size, 1.0), given)


def groups(among: Flags, *keys: Floats) -> Iterator[Indices]:
    """The chosen contracts, in sets that agree on every key."""
    found: dict[tuple[float, ...], list[int]] = {}
    chosen = np.flatnonzero(among)
    for i, *key in zip(chosen.tolist(), *(key[chosen].tolist() for key in keys), strict=True):
        found.setdefault(tuple(key), []).append(i)
    return map(np.array, found.values())


def reach(log_moments: Floats, rarity: float) -> float:
    """Chernoff's bound on the move whose chance is exp(-rarity), from its moments at `POWERS`."""
    return float(np.min((log_moments + rarity) / POWERS))


def errors_or_infinity(result: Result, order: int) -> Floats:
    """A part's errors. One that only missed its own tight aim may still do for the whole."""
    errors = np.where(np.isfinite(result.values + result.errors), result.errors, np.inf)
    if order:
        errors[list(result.faults)] = np.inf
    return errors
