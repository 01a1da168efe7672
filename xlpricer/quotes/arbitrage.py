"""Static arbitrage among the quotes in use. Where there are bids and asks, it must be tradable."""

from itertools import pairwise

import numpy as np

from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.quotes.cleaning import Cleaned

_TOLERANCE = 1e-7  # of the forward


def find_arbitrage(cleaned: Cleaned) -> dict[str, Flags]:
    """The quotes that are part of each kind of arbitrage."""
    chain, signs = cleaned.chain, cleaned.signs
    moneyness = chain.strikes / cleaned.forwards
    sides = [
        cleaned.prices if side is None else np.where(side > 0, side - cleaned.premiums, np.nan)
        for side in (cleaned.bids, cleaned.asks)
    ]
    # As undiscounted calls per unit of forward, which fall, are convex, and rise with expiry.
    parity = np.where(signs < 0, 1 - moneyness, 0.0)
    bids, asks = (side / (cleaned.forwards * cleaned.discounts) + parity for side in sides)

    found = {kind: np.zeros(signs.size, np.bool_) for kind in ("butterfly", "vertical", "calendar")}
    out_of_the_money = (signs > 0) == (moneyness >= 1)
    for family in (out_of_the_money, signs > 0, signs < 0):
        live = np.flatnonzero(chain.verdicts.used & family)
        live = live[np.lexsort((moneyness[live], chain.expiries[live]))]
        smiles = np.split(live, np.flatnonzero(np.diff(chain.expiries[live])) + 1)
        for smile in smiles:
            _across_strikes(found, smile, moneyness[smile], bids[smile], asks[smile])
        for near, far in pairwise(smiles):
            # A chord lies above a convex curve, so the later call costs no more than this.
            ceilings = np.interp(moneyness[near], moneyness[far], asks[far], np.nan, np.nan)
            too_dear = near[bids[near] > ceilings + _TOLERANCE]
            places = np.interp(moneyness[too_dear], moneyness[far], np.arange(far.size))
            found["calendar"][too_dear] = True
            found["calendar"][far[np.rint(places).astype(np.intp)]] = True
    return found


def _across_strikes(
    found: dict[str, Flags], smile: Indices, strikes: Floats, bids: Floats, asks: Floats
) -> None:
    steps = np.diff(strikes)
    shares = steps[1:] / (steps[1:] + steps[:-1])
    wings = shares * asks[:-2] + (1 - shares) * asks[2:]
    found["butterfly"][smile[1:-1][bids[1:-1] > wings + _TOLERANCE]] = True
    crossed = np.maximum(bids[1:] - asks[:-1], bids[:-1] - asks[1:] - steps) > _TOLERANCE
    found["vertical"][smile[:-1][crossed]] = found["vertical"][smile[1:][crossed]] = True
