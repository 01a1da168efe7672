"""Prices of inflation caps and floors: which cannot be right, and the forwards that they imply."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from xlpricer.engines.inflation.payments import Payments, payments_of
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.products.fields import Terms

_ROUNDING = 1e-6  # a hundredth of a basis point
_NAMED = 12  # quotes in one warning


@dataclass
class CapQuotes:
    """Prices on a notional of 1. `reasons` says why a quote is not used, and is empty if it is."""

    style: str
    signs: Floats
    rates: Floats
    expiries: Floats
    prices: Floats
    tenors: list[str]
    reasons: list[str]
    doubts: dict[str, list[int]] = field(default_factory=dict)  # about quotes that are still used

    @property
    def is_annual(self) -> bool:
        """Whether they are year-on-year."""
        return self.style == "yoy_inflation"

    @property
    def used(self) -> Indices:
        """The positions of the quotes in use."""
        return np.flatnonzero([not reason for reason in self.reasons])

    def terms(self, chosen: Indices) -> Terms:
        """Some of the quotes, as contracts."""
        terms = {"type": self.signs, "strike_rate": self.rates, "expiry": self.expiries}
        new = {"base_index": np.full(chosen.size, np.nan), "elapsed": np.zeros(chosen.size)}
        return {name: column[chosen] for name, column in terms.items()} | new

    def payments(self, market: Market) -> Payments:
        """The payments of the quotes in use."""
        if not self.used.size:
            raise InputError(f"there is no usable quote ({'; '.join(self.warnings())})")
        return payments_of(self.style, market, self.terms(self.used))

    def describe(self, i: int) -> str:
        """A quote as a trader names it."""
        return (
            f"{self.tenors[i]} {100 * self.rates[i]:g}% {'cap' if self.signs[i] > 0 else 'floor'}"
        )

    def set_aside(self, chosen: Indices | Flags, reason: str) -> None:
        """Stop using these quotes."""
        for i in np.arange(self.prices.size)[chosen].tolist():
            self.reasons[i] = self.reasons[i] or reason

    def doubt(self, chosen: Indices, reason: str) -> None:
        """Go on using these quotes, but name them."""
        if chosen.size:
            self.doubts.setdefault(reason, []).extend(chosen.tolist())

    def notes(self) -> list[str]:
        """The quotes that were set aside, by name."""
        groups: dict[str, list[int]] = {}
        for i, reason in enumerate(self.reasons):
            if reason:
                groups.setdefault(f"not used, {reason}", []).append(i)
        return self._listed(groups)

    def warnings(self) -> list[str]:
        """The quotes that are in use but in doubt, by name."""
        return self._listed({f"used, but {reason}": found for reason, found in self.doubts.items()})

    def _listed(self, groups: Mapping[str, Collection[int]]) -> list[str]:
        return [
            f"{reason}: {', '.join(map(self.describe, sorted(found)[:_NAMED]))}"
            + f" and {len(found) - _NAMED} more, which FIT_REPORT lists" * (len(found) > _NAMED)
            for reason, found in groups.items()
        ]

    def lines(self, shared: Floats, along: Floats) -> list[Indices]:
        """The quotes in use that have one type and one value of `shared`, in order of `along`."""
        lines: dict[tuple[float, float], list[int]] = {}
        for i in sorted(self.used.tolist(), key=along.__getitem__):
            lines.setdefault((self.signs[i], shared[i]), []).append(i)
        return [np.array(line) for line in lines.values()]


def screen(quotes: CapQuotes) -> None:
    """Set aside what no model can give, judging by the quotes alone."""
    prices, rates = quotes.prices, quotes.rates
    quotes.set_aside(~(prices > 0), "the price is not above 0")
    for line in quotes.lines(quotes.expiries, rates):
        again = np.diff(rates[line]) == 0
        for first, second in zip(line[:-1][again], line[1:][again], strict=True):
            if prices[first] != prices[second]:
                raise InputError(f"the {quotes.describe(first)} has two prices; remove one")
        quotes.set_aside(line[1:][again], "a repeat")
    for line in quotes.lines(quotes.expiries, rates):
        falls = -quotes.signs[line[0]] * np.diff(prices[line])
        for is_bad, reason in (
            (falls == 0, "one price at two strikes, like a placeholder"),
            (falls < 0, "out of order with the next strike"),
        ):
            quotes.set_aside(np.append(line[:-1][is_bad], line[1:][is_bad]), reason)
    for line in quotes.lines(quotes.rates, quotes.expiries):
        is_cheaper = np.diff(prices[line]) < 0
        if quotes.is_annual:  # the longer one holds every payment of the shorter
            pairs = np.append(line[:-1][is_cheaper], line[1:][is_cheaper])
            quotes.set_aside(pairs, "out of order with the next tenor")
        else:  # its strike compounds, so this is odd but no arbitrage
            quotes.doubt(line[1:][is_cheaper], "cheaper than the tenor before")
    for line in quotes.lines(quotes.expiries, rates):
        strikes = (1 + rates[line]) ** (1 if quotes.is_annual else quotes.expiries[line])
        share = (strikes[1:-1] - strikes[:-2]) / (strikes[2:] - strikes[:-2])
        chords = (1 - share) * prices[line[:-2]] + share * prices[line[2:]]
        is_above = prices[line[1:-1]] > chords + _ROUNDING
        quotes.doubt(line[1:-1][is_above], "dearer than the strikes beside it allow")


def screen_against_forwards(quotes: CapQuotes, market: Market, means: Floats) -> None:
    """Set aside what is outside the bounds that the mean growth of each payment leaves."""
    used, payments = quotes.used, quotes.payments(market)
    discounts = market.discount(payments.ends)
    swaps = payments.totals(discounts * payments.signs * (means - payments.strikes))
    most = payments.totals(discounts * np.where(payments.signs > 0, means, payments.strikes))
    quotes.set_aside(used[quotes.prices[used] <= swaps], "not above its intrinsic value")
    quotes.set_aside(used[quotes.prices[used] >= most], "above the most that it can pay")


def parity_means(quotes: CapQuotes, market: Market) -> dict[float, float]:
    """A cap less a floor is a swap. For each expiry that has both at one strike, this is the
    discounted sum of its payments' mean growth."""
    used, payments = quotes.used, quotes.payments(market)
    fixed_legs = payments.totals(market.discount(payments.ends) * payments.strikes)
    floors = {(quotes.expiries[i], quotes.rates[i]): i for i in used if quotes.signs[i] < 0}
    found: dict[float, list[float]] = {}
    for i, fixed_leg in zip(used.tolist(), fixed_legs.tolist(), strict=True):
        floor = floors.get((quotes.expiries[i], quotes.rates[i]))
        if quotes.signs[i] > 0 and floor is not None:
            swap = quotes.prices[i] - quotes.prices[floor]
            found.setdefault(float(quotes.expiries[i]), []).append(swap + fixed_leg)
    if not found:
        raise InputError(
            "the model range has no inflation curve, and no strike has both a cap and a floor to "
            "imply one; add rows such as 'inflation_swap 5Y', or real_rate or forward"
        )
    return {expiry: float(np.median(found[expiry])) for expiry in sorted(found)}


def yearly_means(quotes: CapQuotes, market: Market) -> Floats:
    """Each year's mean growth, convexity included: the smoothest that meets parity."""
    legs, payments = parity_means(quotes, market), quotes.payments(market)
    years = round(float(payments.ends.max()))
    weights = np.zeros((len(legs), years))
    for row, expiry in enumerate(legs):
        ends = payments.ends[payments.owners == np.argmax(quotes.expiries[quotes.used] == expiry)]
        weights[row, : ends.size] = market.discount(ends)
    changes = np.diff(np.eye(years), axis=0)
    system = np.block([[changes.T @ changes, weights.T], [weights, np.zeros((len(legs),) * 2)]])
    means = np.linalg.lstsq(system, np.append(np.zeros(years), [*legs.values()]))[0][:years]
    if not (np.abs(means - 1) < 0.5).all():
        raise InputError(
            f"caps less floors imply inflation of {means[np.abs(means - 1).argmax()] - 1:.0%} in "
            "one year; check price_unit, the strikes and the style"
        )
    return np.asarray(means, dtype=np.float64)
