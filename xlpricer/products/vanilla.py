"""Europeans and digitals, which pay on the price at expiry alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.contract import Vanilla, declare
from xlpricer.products.declarations import TO_EXPIRY, Choice, Field, Style, Terms, numbered

PAYS = Choice(numbered("cash", "asset"), {"cash or nothing": "cash", "asset or nothing": "asset"})

FIELDS = {"pays": Field(PAYS)}


def _spot_or_payout(market: Market, terms: Terms) -> Floats:
    """A payout that is worth more than spot takes its place in the default tolerance."""
    each = np.where(terms["pays"] == PAYS.codes["asset"], market.spot, 1.0)
    return np.asarray(np.maximum(market.spot, terms["payout"] * each))


@dataclass(frozen=True, eq=False)
class European(Vanilla):
    """A European option. `type` is "call" or "put"."""

    _declared = Style("european", aliases=("vanilla", "euro"), tolerance=1e-10, ageing=TO_EXPIRY)


@dataclass(frozen=True, eq=False)
class Digital(Vanilla):
    """Pays `payout` units of "cash" or of the "asset" if it ends in the money."""

    pays: ArrayLike = "cash"
    payout: ArrayLike = 1.0

    _declared = Style(
        "digital", aliases=("binary",), tolerance=1e-10, unit=_spot_or_payout, ageing=TO_EXPIRY
    )


STYLES = declare(FIELDS, European, Digital)
