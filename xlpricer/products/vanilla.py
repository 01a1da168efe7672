"""Europeans and digitals, which pay on the price at expiry alone."""

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.contract import Family, Vanilla, declare
from xlpricer.products.declarations import TO_EXPIRY, Choice, Field, Terms, payout_as_unit

PAYS = Choice.of({"cash": ("cash or nothing",), "asset": ("asset or nothing",)})

FAMILY = Family({"pays": Field(PAYS)}, tolerance=1e-10, ageing=TO_EXPIRY)


def _worth_of_one(market: Market, terms: Terms) -> Floats:
    return np.where(terms["pays"] == PAYS.codes["asset"], market.spot, 1.0)


def _spot_or_payout(market: Market, terms: Terms) -> Floats:
    """A payout that is worth more than spot takes its place in the default tolerance."""
    return np.asarray(np.maximum(market.spot, terms["payout"] * _worth_of_one(market, terms)))


def _payout(market: Market, terms: Terms) -> Floats:
    return payout_as_unit(market, terms) * _worth_of_one(market, terms)


@declare(FAMILY, "european", aliases=("vanilla", "euro"))
class European(Vanilla):
    """A European option. `type` is "call" or "put"."""


@declare(FAMILY, "digital", aliases=("binary",), unit=_spot_or_payout, payout_unit=_payout)
class Digital(Vanilla):
    """Pays `payout` units of "cash" or of the "asset" if it ends in the money."""

    pays: ArrayLike = "cash"
    payout: ArrayLike = 1.0
