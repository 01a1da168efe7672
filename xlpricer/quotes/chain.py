"""Every option that was read, fit to use or not, and the verdict on each."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from xlpricer.numerics.compiler import Flags, Floats


class Verdicts:
    """Which quotes are still in use, and why each of the others is not."""

    def __init__(self, size: int, place: Callable[[int], str]) -> None:
        self.used: Flags = np.ones(size, dtype=np.bool_)
        self.place = place
        self._refusals: dict[str, Flags] = {}
        self._remarks: dict[int, list[str]] = {}

    def set_aside(self, which: Flags, reason: str) -> None:
        """Stop using these quotes. Each keeps the first reason that it is given."""
        fresh = which & self.used
        if np.count_nonzero(fresh):
            self._refusals[reason] = fresh | self._refusals.get(reason, False)
            self.used = self.used & ~fresh

    def remark(self, position: int, text: str) -> None:
        """Add to what is said of one quote."""
        self._remarks.setdefault(position, []).append(text)

    def count(self, reason: str) -> int:
        """How many were set aside for this reason."""
        return int(np.sum(self._refusals.get(reason, 0)))

    def reasons(self) -> list[str]:
        """What is said of each quote."""
        texts = np.full(self.used.size, "ok", dtype=object)
        for reason, which in self._refusals.items():
            texts[which] = reason
        for position, remarks in self._remarks.items():
            texts[position] = "; ".join([texts[position], *remarks])
        return list(texts)

    def summary(self) -> list[str]:
        """A note that counts the quotes set aside, and points to the first of each kind."""
        counts = ", ".join(
            f"{which.sum()} {reason} ({self.place(int(which.argmax()))})"
            for reason, which in self._refusals.items()
        )
        return [f"set aside: {counts}"] if counts else []


@dataclass
class Chain:
    """Arrays with a place for each option, NaN where it has no such value.

    `values` are what a fit would aim at: prices, or with `in_vol` volatilities. `bids` and `asks`
    are prices, unless `spread_in_vol`. `extras` may hold "volume", "open_interest", "weight",
    "stamp" (the time of each quote), and "spread" (in price, where there is no bid or ask).
    """

    strikes: Floats
    expiries: Floats  # years
    signs: Floats  # 1 for a call and -1 for a put; a volatility needs neither
    values: Floats
    in_vol: bool
    verdicts: Verdicts
    bids: Floats | None = None
    asks: Floats | None = None
    spread_in_vol: bool = False
    american: Flags | None = None
    extras: dict[str, Floats] = field(default_factory=dict)

    def scale_prices(self, factors: Floats | float) -> None:
        """Put the prices in another unit."""
        if not self.in_vol:
            self.values = self.values * factors
        if self.bids is not None and self.asks is not None and not self.spread_in_vol:
            self.bids, self.asks = self.bids * factors, self.asks * factors

    def describe(self, position: int) -> str:
        """One option, as a message names it."""
        kind = {1.0: "call", -1.0: "put"}.get(self.signs[position], "quote")
        return (
            f"the {kind} at strike {self.strikes[position]:.10g} and "
            f"{self.expiries[position]:.4g} years ({self.verdicts.place(position)})"
        )


def price_trend(strikes: Floats, expiries: Floats, prices: Floats) -> float:
    """From 1, if prices only fall with strike as calls do, to -1, if they only rise."""
    order = np.lexsort((strikes, expiries))
    moves = np.diff(prices[order])[np.diff(expiries[order]) == 0]
    travel = np.nansum(np.abs(moves))
    return float(-np.nansum(moves) / travel) if travel > 0 else 0.0
