"""The probability of survival, which is a no-touch in a market with no interest."""

import numpy as np

from xlpricer.engines.credit.firm import growth_of, undiscounted
from xlpricer.engines.reductions.knock_out import KnockOutSolver, price_knock_outs
from xlpricer.engines.result import Result, tolerances_of
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.products.barrier import BARRIER_TYPE
from xlpricer.products.fields import STYLES, Terms


def survival_at_one_growth(
    solver: KnockOutSolver, model: Model, market: Market, terms: Terms, order: int = 0
) -> Result:
    """By a solver that needs a flat market."""
    result = price_survival(solver, model, undiscounted(market), terms, order)
    return result._replace(settings=lambda i: result.settings(i) | {"growth": growth_of(market)})


def price_survival(
    solver: KnockOutSolver, model: Model, market: Market, terms: Terms, order: int = 0
) -> Result:
    """The chance that spot stays above the barrier until expiry. Nothing may be discounted."""
    size = terms["expiry"].size
    touches = {
        "expiry": terms["expiry"],
        "barrier": terms["barrier"],
        "barrier_type": np.full(size, BARRIER_TYPE.codes["down-and-out"]),
        "payout": np.ones(size),
        "rebate_paid": np.zeros(size),
        "tolerance": tolerances_of(terms, STYLES["survival"].tolerance),
    }
    result = price_knock_outs(solver, model, market, touches, order)
    return result._replace(values=result.values if order else np.minimum(result.values, 1.0))
