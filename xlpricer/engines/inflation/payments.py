"""An inflation contract as its payments, each on the growth of the index over one period."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlpricer.engines.result import Faults, mark
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.inflation import HestonInflation
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.fields import Terms
from xlpricer.products.inflation import LONGEST_YEAR, whole_years

_MOST_PAYMENTS, _MOST_PERIODS = 2_000_000, 20_000


class Payments(NamedTuple):
    """Each is paid at its end, on I(end) / I(start) less its strike. A start of 0 means that the
    period has begun, and then the growth is I(end) / base. `owners` are the contracts' positions,
    and `signs` are 1 for a cap, -1 for a floor and 0 for a swap."""

    owners: Indices
    starts: Floats
    ends: Floats
    bases: Floats
    strikes: Floats
    signs: Floats

    def totals(self, amounts: Floats) -> Floats:
        """The sum over each contract's payments."""
        return np.asarray(np.bincount(self.owners, amounts), dtype=np.float64)

    def forward_ratios(self, market: Market) -> Floats:
        """Each period's growth along the forward curve, which leaves convexity out."""
        return market.forward(self.ends) / np.where(
            self.starts > 0, market.forward(self.starts), self.bases
        )

    def periods(self) -> Iterator[tuple[float, float, Indices]]:
        """Each different start and end, and the payments that have them."""
        order = np.lexsort((self.starts, self.ends))
        changes = np.flatnonzero(np.diff(self.starts[order]) + 1j * np.diff(self.ends[order]))
        if changes.size >= _MOST_PERIODS:
            raise _too_many(changes.size + 1, "different periods", _MOST_PERIODS)
        for members in np.split(order, changes + 1) if order.size else ():
            yield float(self.starts[members[0]]), float(self.ends[members[0]]), members


def payments_of(style: str, market: Market, terms: Terms) -> Payments:
    """The payments still to come. A swap rate has those of a swap whose rate is 0."""
    expiries = market._calendar_years(terms["expiry"])
    owners, zeros = np.arange(expiries.size), np.zeros(expiries.size)
    strikes = 1 + terms.get("strike_rate", zeros)
    if style == "yoy_caplet":
        starts, ends = np.where(expiries > LONGEST_YEAR, expiries - 1, 0.0), expiries
    elif style.startswith("zc"):
        starts, ends, strikes = zeros, expiries, strikes ** life_of(market, terms)
    else:
        owners, starts, ends = _years(expiries, terms["elapsed"])
    starts, ends = market._own_times(starts), market._own_times(ends)
    bases = np.where(np.isnan(terms["base_index"]), market.spot, terms["base_index"])
    signs = terms.get("type", zeros)
    return Payments(owners, starts, ends, bases[owners], strikes[owners], signs[owners])


def life_of(market: Market, terms: Terms) -> Floats:
    """The years over which a zero-coupon strike compounds."""
    return whole_years(market._calendar_years(terms["expiry"]) + terms["elapsed"])


def refuse_rates_as_levels(faults: Faults, model: Model, market: Market, terms: Terms) -> None:
    """A cap struck at 2% that lacks its style would be a call on the index, struck at 0.02."""
    if isinstance(model, HestonInflation) and "strike" in terms:
        mark(
            faults,
            (terms["strike"] < min(0.5, 0.25 * market.spot)) & (terms["expiry"] > 0),
            lambda i: InputError(
                f"strike = {terms['strike'][i]:.10g} would be a level of the index, but it looks "
                "like a rate; give it as strike_rate, with style zc_inflation or yoy_inflation"
            ),
        )


def _years(expiries: Floats, gone: Floats) -> tuple[Indices, Floats, Floats]:
    """Owners, starts and ends. The running year has `gone` behind it; the rest share leap days."""
    counts = np.maximum(np.round(expiries + gone), 1).astype(np.intp)
    if counts.sum() > _MOST_PAYMENTS:
        raise _too_many(int(counts.sum()), "payments", _MOST_PAYMENTS)
    first_ends = np.where(counts > 1, np.maximum(1 - gone, 1e-9), expiries)
    lengths = (expiries - first_ends) / np.maximum(counts - 1, 1)
    owners = np.repeat(np.arange(counts.size), counts)
    places = np.arange(owners.size) - (np.cumsum(counts) - counts)[owners]
    ends = first_ends[owners] + places * lengths[owners]
    return owners, np.where(places > 0, np.roll(ends, 1), 0.0), ends


def _too_many(count: int, what: str, most: int) -> InputError:
    return InputError(
        f"these contracts have {count:,} {what}, and one call takes {most:,}; split them over "
        "several formulas"
    )
