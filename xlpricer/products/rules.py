"""What a style asks of its fields together."""

from typing import cast

import numpy as np

from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.declarations import Breaches
from xlpricer.products.fields import STRIKE_TYPE, STYLES, Terms
from xlpricer.products.schedule import is_discrete


def knocks_in(terms: Terms) -> Flags:
    """Which barriers knock in."""
    return cast(Flags, terms["barrier_type"] % 2 == 0)


def tracks_maximum(terms: Terms) -> Flags:
    """Which lookbacks pay on the maximum: a fixed-strike call or a floating-strike put."""
    return np.asarray((terms["type"] > 0) != np.isnan(terms["strike"]))


def breaches(style: str, terms: Terms, spot: float | Floats) -> Breaches:
    """The rules of a style. `spot` is the one at which the contracts were struck."""
    if style == "bermudan":
        yield ~is_discrete(terms), "a bermudan needs dates: a count, monthly, or a list of dates"
    elif style in ("barrier", "double_barrier", "touch"):
        yield from _barrier_breaches(style, terms)
    elif style == "lookback":
        yield from _lookback_breaches(terms, spot)
    elif style == "asian":
        yield from _asian_breaches(terms)
    elif (rules := STYLES[style].rules) is not None:
        yield from rules(terms, spot)


def _barrier_breaches(style: str, terms: Terms) -> Breaches:
    has_two = terms["barrier_type"] > 2
    at_hit = terms["rebate_paid"] == 1
    one_barrier = (
        "one barrier needs barrier_type up-and-in, up-and-out, down-and-in or down-and-out"
    )
    two_barriers = "lower and upper need barrier_type knock-out or knock-in"
    if style == "touch":
        given = {name: ~np.isnan(terms[name]) for name in ("barrier", "lower", "upper")}
        yield (
            (given["lower"] != given["upper"]) | (given["barrier"] == given["lower"]),
            "a touch needs either a barrier, or a lower and an upper",
        )
        yield has_two & given["barrier"], one_barrier
        yield ~has_two & given["lower"], two_barriers
        yield ~knocks_in(terms) & at_hit, "a no-touch pays at expiry; use rebate_paid = at_expiry"
    else:
        yield (has_two, one_barrier) if style == "barrier" else (~has_two, two_barriers)
        yield (
            knocks_in(terms) & at_hit & (terms["rebate"] > 0),
            "rebate_paid = at_hit is for knock-outs: a knock-in's rebate is paid at expiry if the "
            "barrier is never hit; use at_expiry",
        )
    if style != "barrier":
        yield terms["lower"] >= terms["upper"], "lower must be below upper"


def _lookback_breaches(terms: Terms, spot: float | Floats) -> Breaches:
    has_strike = ~np.isnan(terms["strike"])
    yield (
        has_strike & (terms["strike_type"] == STRIKE_TYPE.codes["floating"]),
        "strike would be ignored with strike_type = floating; clear one of them",
    )
    yield (
        ~has_strike & (terms["strike_type"] == STRIKE_TYPE.codes["fixed"]),
        "strike_type = fixed needs a strike",
    )
    # Between fixings spot may pass the extreme, but not when it is watched all the time.
    continuous, is_maximum = ~is_discrete(terms), tracks_maximum(terms)
    yield (
        continuous & is_maximum & (terms["extreme"] < spot),
        "extreme is below spot, but for this lookback it is the maximum so far",
    )
    yield (
        continuous & ~is_maximum & (terms["extreme"] > spot),
        "extreme is above spot, but for this lookback it is the minimum so far",
    )


def _asian_breaches(terms: Terms) -> Breaches:
    discrete, fixings = is_discrete(terms), terms["past_fixings"]
    yield discrete & (terms["elapsed"] > 0), "elapsed is for a continuous average; use past_fixings"
    yield ~discrete & (fixings > 0), "past_fixings needs dates; a continuous average has elapsed"
    yield ~discrete & (terms["includes_spot"] > 0), "includes_spot needs dates"
    yield fixings % 1 > 0, "past_fixings must be a whole number"
    listed = np.array([0 if dates is None else dates.past for dates in terms["dates"].tolist()])
    yield (
        (listed > 0) & (listed != fixings),
        "dates lists fixings of today or earlier; give past_fixings as their number, and "
        "past_average as their average",
    )
    yield (
        (fixings + terms["elapsed"] > 0) == np.isnan(terms["past_average"]),
        "past_average goes with past_fixings, or if continuous with elapsed; give both or neither",
    )
