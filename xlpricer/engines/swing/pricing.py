"""Swings, and under the mean-reverting model Bermudans and Americans: from terms to a method."""

import numpy as np

from xlpricer.engines.fourier.cumulants import deviation
from xlpricer.engines.reductions.exercise import ladders
from xlpricer.engines.result import Result, Solution, Tally, tolerances_of
from xlpricer.engines.swing.levy import solve_by_series
from xlpricer.engines.swing.reverting import solve_american, solve_rights
from xlpricer.engines.swing.rights import Rights, best_plan, by_rights, make_rights
from xlpricer.errors import XlpricerError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import STYLES, Terms

_LEAST_DEVIATION = 1e-14  # below it the price is as good as known
_FINE_DATES = 20_000  # that stand for an American's where the price is known


def price_swings(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Swings or Bermudans. There is no exercise today."""
    style = STYLES["swing" if "rights" in terms else "bermudan"]
    tally = Tally(tolerances_of(terms, style.tolerance * style.unit(market, terms)))
    values, contracts = np.zeros(tally.tolerances.size), _contracts(terms, tally)
    for times, arguments, members in by_rights(terms):
        try:
            rights = make_rights(market, times, *arguments)
        except XlpricerError as error:
            tally.faults.update(dict.fromkeys(members.tolist(), error))
            continue
        if _is_known(model, float(times[-1])):
            for one in members[:, None]:
                values[one] = tally.solve(one, known, market, rights, contracts[one[0]], order)
        elif isinstance(model, MeanReverting):
            for one in members[:, None]:
                contract = contracts[one[0]]
                values[one] = tally.solve(one, solve_rights, model, market, rights, contract, order)
        else:
            for group, ladder in ladders(model, market, terms, members, tally.tolerances):
                values[group] = tally.solve(group, solve_by_series, model, ladder, rights, order)
    may_be_negative = np.asarray(terms.get("min_rights", 0) + order) > 0
    return tally.result(np.where(may_be_negative, values, np.maximum(values, 0.0)), order)


def price_lognormal_swings(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Black-Scholes is the mean-reverting model with no reversion."""
    assert isinstance(model, BlackScholes)
    return price_swings(MeanReverting(model.sigma, 0.0), market, terms, order)


def price_americans(model: Model, market: Market, terms: Terms, order: int = 0) -> Result:
    """Under the mean-reverting model. Exercise is allowed at any time, today included."""
    assert isinstance(model, MeanReverting)
    tally = Tally(tolerances_of(terms, STYLES["american"].tolerance * market.spot))
    values, contracts = np.zeros(tally.tolerances.size), _contracts(terms, tally)
    for one in np.arange(values.size)[:, None]:
        expiry, contract = float(terms["expiry"][one[0]]), contracts[one[0]]
        if _is_known(model, expiry):
            rights = make_rights(market, np.unique(np.linspace(0, expiry, _FINE_DATES)))
            values[one] = tally.solve(one, known, market, rights, contract, order)
        else:
            values[one] = tally.solve(one, solve_american, model, market, expiry, contract, order)
    return tally.result(values, order)


def known(market: Market, rights: Rights, contract: Floats, order: int = 0) -> Solution:
    """Where the price follows its forward, the best dates can be picked today."""
    sign, strike = contract[:2]
    forwards, discounts = market._forward_and_discount(rights.times)
    gains = sign * discounts * (forwards - strike)
    value = best_plan(rights, gains) @ (sign * discounts * forwards if order else gains)
    return Solution(np.array([value]), np.zeros(1), {"engine": "no volatility or no time left"})


def _is_known(model: Model, expiry: float) -> bool:
    return expiry == 0 or deviation(model, expiry) < _LEAST_DEVIATION


def _contracts(terms: Terms, tally: Tally) -> Floats:
    """A row of the sign, strike and tolerance for each."""
    return np.column_stack([terms["type"], terms["strike"], tally.tolerances])
