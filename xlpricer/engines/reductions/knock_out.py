"""Barriers, double barriers and touches, each as a European plus one knock-out.

Parity, rebates and barriers already hit are settled here, so that a numerical method has only the
one claim, `KnockOuts`, to value.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlpricer.engines.engine import Pricer
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.result import Result, Solution, Tally, tolerances_of
from xlpricer.market.market import Market
from xlpricer.market.packed import forwards_and_discounts
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats, kernel
from xlpricer.products.fields import Terms
from xlpricer.products.schedule import by_schedule, is_discrete

_LIVE, _BREACHED, _EXPIRED = range(3)


class KnockOuts(NamedTuple):
    """Claims with one expiry, above 0, that die when spot is seen on or beyond a barrier.

    One that survives pays max(sign * (S - strike), 0) + cash at expiry, and one that dies pays
    `at_hit` there and then. A missing barrier is 0 or infinity; `sign` is 0 for no option
    payoff; `cash` may be negative. With `times` None spot is always watched, and is now strictly
    between the barriers. Otherwise it is seen only at those times, and may be anywhere now.
    """

    expiry: float
    times: Floats | None
    lower: Floats
    upper: Floats
    sign: Floats
    strike: Floats
    cash: Floats
    at_hit: Floats
    tolerances: Floats


# The last argument is the order of the derivative in ln(spot): 0 for the value itself.
type KnockOutSolver = Callable[[Model, Market, KnockOuts, int], Solution]


def price_knock_outs(
    solver: KnockOutSolver,
    model: Model,
    market: Market,
    terms: Terms,
    order: int = 0,
    europeans: Pricer = price_europeans,
) -> Result:
    """Contracts of the style barrier, double_barrier or touch. A knock-in needs `europeans` too."""
    expiries, spot = terms["expiry"], market.spot
    tally = Tally(tolerances_of(terms, 1e-8 * spot))
    if "payout" in terms:  # a touch
        sign, strike, amounts = (
            np.zeros(expiries.size),
            np.full(expiries.size, spot),
            terms["payout"],
        )
    else:
        sign, strike, amounts = terms["type"], terms["strike"], terms["rebate"]
    one, two = (
        terms.get("barrier", strike),
        (terms.get("lower", strike), terms.get("upper", strike)),
    )
    parts, (side, claims, deferred), status, has_knock_ins = _decompose(
        market._packed(expiries), expiries, is_discrete(terms), terms["barrier_type"], one, *two,
        sign, strike, amounts, terms["rebate_paid"], tally.tolerances, order,
    )  # fmt: skip
    is_live = status == _LIVE
    for expiry, times, members in by_schedule(terms, is_live):
        batch = KnockOuts(expiry, times, *parts.take(members, axis=1))
        claims[members] = tally.solve(members, solver, model, market, batch, order)
    if not all(is_live.tolist()):
        tally.describe(status == _BREACHED, {"engine": "settled: the barrier is breached"})
        tally.describe(status == _EXPIRED, {"engine": "settled: at expiry"})
    if has_knock_ins:  # each is the European less the one that knocks out
        plain = {"type": sign, "strike": strike, "expiry": expiries}
        vanilla = tally.include(europeans(model, market, plain, order), side < 0)
        claims = np.where(side < 0, vanilla - claims, claims)
    values = claims + deferred
    return tally.result(values if order else np.maximum(values, 0.0), order)


@kernel
def _decompose(
    market: Floats,
    expiries: Floats,
    discrete: Flags,
    kinds: Floats,
    barriers: Floats,
    lowers: Floats,
    uppers: Floats,
    signs: Floats,
    strikes: Floats,
    amounts: Floats,
    paid_at_hit: Floats,
    tolerances: Floats,
    order: int,
) -> tuple[Floats, tuple[Floats, Floats, Floats], Floats, bool]:
    """Rows of the arrays of `KnockOuts`; then each claim's sign in its contract, its value if it is
    settled, and the value of what is paid at expiry come what may; its status; and whether any is
    a knock-in option. It is compiled since one contract would cost forty NumPy calls."""
    size, spot, constant = expiries.size, market[0], 0.0 if order else 1.0
    parts, status = np.empty((7, size)), np.empty(size)
    side, settled, deferred = (
        np.empty(size),
        np.empty(size),
        forwards_and_discounts(market, expiries)[1],
    )
    has_knock_ins = False
    for i in range(size):
        kind, sign, strike = kinds[i], float(signs[i]), float(strikes[i])
        lower = lowers[i] if kind > 2 else barriers[i] if kind < 0 else 0.0
        upper = uppers[i] if kind > 2 else barriers[i] if kind > 0 else math.inf
        is_in = kind % 2 == 0
        # A touch pays for what its type names, and a rebate for the other outcome.
        if_hit = amounts[i] if is_in == (sign == 0.0) else 0.0
        at_hit, later = (if_hit, 0.0) if paid_at_hit[i] else (0.0, if_hit)
        side[i] = -1.0 if is_in and sign != 0.0 else 1.0
        has_knock_ins = has_knock_ins or side[i] < 0.0
        cash = side[i] * (amounts[i] - if_hit - later)
        deferred[i] *= constant * later
        for row, value in enumerate((lower, upper, sign, strike, cash, at_hit, tolerances[i])):
            parts[row, i] = value
        if not lower < spot < upper and (expiries[i] == 0.0 or not discrete[i]):
            status[i], settled[i] = _BREACHED, constant * at_hit
        else:
            payoff = sign * (spot - constant * strike) if sign * (spot - strike) > 0.0 else 0.0
            status[i], settled[i] = _LIVE if expiries[i] else _EXPIRED, payoff + constant * cash
    return parts, (side, settled, deferred), status, has_knock_ins
