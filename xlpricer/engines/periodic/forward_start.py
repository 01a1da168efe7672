"""Forward-start options. With the share at the start as numeraire, each is a European on the return
from then to expiry."""

import numpy as np

from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.periodic.later_law import later_law
from xlpricer.engines.result import Result, in_parts, tolerances_of
from xlpricer.market.market import Market, forward_market
from xlpricer.models.base import Model
from xlpricer.products.fields import STYLES, Terms


def price_forward_starts(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Until the start the price is proportional to spot, and is its own derivative in ln(spot)."""

    def of_one_period(part: Terms) -> Result:
        start, expiry = float(part["start"][0]), float(part["expiry"][0])
        law, _ = later_law(model, start, expiry - start, in_shares=True)
        (first, last), (_, discount) = market._forward_and_discount([start, expiry])
        plain = {
            "type": part["type"],
            "strike": part["strike_pct"] * first * discount,
            "expiry": part["expiry"] - start,
            "tolerance": tolerances_of(part, STYLES["forward_start"].tolerance * market.spot),
        }
        return price_europeans(law, forward_market(last * discount), plain, 0 if start else order)

    periods = terms["start"] + 1j * terms["expiry"]
    return in_parts(of_one_period, terms, np.unique(periods, return_inverse=True)[1])
