"""Black volatilities of the prices that a hybrid's other methods give."""

from collections.abc import Callable

import numpy as np

from xlpricer.engines.fourier.volatility import black_prices, implied_vols
from xlpricer.engines.result import Result, mark
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.products.fields import Terms

OTHER_METHODS = ("gaussian_linearisation", "reformulated", "full_model")


def vols_by(method: str, price: Callable[[Terms], Result], market: Market, terms: Terms) -> Result:
    """The volatility of each out-of-the-money price, if its error leaves that sure enough."""
    allowed = 5e-3 if method == "full_model" else 1e-4
    signs = np.where(terms["strike"] < market.forward(terms["expiry"]), -1.0, 1.0)
    terms = {**terms, "type": signs}
    prices = price(terms)
    vols = implied_vols(market, terms, prices.values)
    with np.errstate(all="ignore"):
        errors = prices.errors / black_prices(market, terms, np.nan_to_num(vols.values))[1]
    faults = dict(prices.faults)
    mark(
        faults,
        ~(errors <= allowed) & (terms["expiry"] > 0),
        lambda i: NumericalError(
            f"at strike {terms['strike'][i]:.10g}, method = {method} does not fix the volatility "
            f"to {allowed:g}; give a smaller tolerance, or use a strike nearer the forward"
        ),
    )
    return Result(vols.values, errors, vols.faults | faults, prices.settings)
