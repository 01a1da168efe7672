"""Continuous lookbacks under exponential jumps, by one Laplace transform in time.

At an exponential time of rate q = alpha + r, the extreme of ln(S_t / S_0) lies beyond a distance y
with probability sum(a_k exp(-beta_k y)). So the claim on it, struck at a level at distance h, has
the transform level / q * sum(a_k exp(-beta_k h) / (beta_k - side)).
"""

from functools import partial

import numpy as np

from xlpricer.engines.analytic.kou.roots import extremes
from xlpricer.engines.analytic.kou.setting import Setting, setting_of
from xlpricer.engines.reductions.lookback import ExtremeOptions
from xlpricer.engines.result import Solution
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.numerics.laplace import Rule

_MOST_ENTRIES = 2**20  # terms that are held at once


def laplace_extremes(model: Model, market: Market, claims: ExtremeOptions, order: int) -> Solution:
    """The `ExtremeSolver` for a diffusion with exponential jumps."""
    setting = setting_of(model, market, claims.expiry, claims.times, order)
    # The mean of the maximum has no bound, but it outgrows the forward only in proportion to time.
    bounds = np.where(claims.side > 0, 3 * market.spot, claims.level)
    return setting.invert(partial(_sums, setting, claims), bounds, claims.tolerances)


def _sums(setting: Setting, claims: ExtremeOptions, rule: Rule, wanted: Indices) -> Floats:
    nodes, turns, weights = rule
    rates = nodes + setting.rate
    sums = np.empty((wanted.size, weights.shape[0] + 1))
    both = extremes(setting.process, setting.carry, rates)
    for side, (decays, shares) in zip((1.0, -1.0), both, strict=True):
        factors = turns * shares * (side * decays) ** setting.order / ((decays - side) * rates)
        among, step = np.flatnonzero(claims.side[wanted] == side), _MOST_ENTRIES // decays.size + 1
        for first in range(0, among.size, step):
            chosen = among[first : first + step]
            levels = claims.level[wanted[chosen], None, None]
            terms = levels * factors * np.exp(-side * np.log(levels / setting.spot) * decays)
            sums[chosen, :-1] = terms.sum(axis=1).real @ weights.T
            sizes = (abs(terms) * (1 + 1 / abs(decays - side))).sum(axis=1)  # a root may be near 1
            sums[chosen, -1] = np.linalg.norm(sizes * weights[0], axis=1)
    return sums
