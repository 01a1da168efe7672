"""Contracts on returns over periods that may start later: forward-starts, cliquets and variance
swaps."""

import math

import numpy as np

from xlpricer.domains import LEVEL, VOLATILITY, YEARS, Domain
from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.products.declarations import (
    Ageing,
    Breaches,
    Field,
    Style,
    Terms,
    has_dates,
    nearer_start,
    start_as_event,
)

SAME_TIME = 1e-9  # years

_AS_RETURN = "it is a return, so type 5% or 0.05"
_LOCAL = Domain(-1, 1, "[]", percent=True, remedy=_AS_RETURN)
_GLOBAL = Domain(-10, 10, percent=True, remedy=_AS_RETURN)

FIELDS: dict[str, Field] = {
    "start": Field(YEARS, ("forward start", "strike date"), is_time=True),
    "strike_pct": Field(Domain(0, 20, percent=True), ("strike %", "strike percent")),
    "local_floor": Field(_LOCAL),
    "local_cap": Field(_LOCAL),
    "global_floor": Field(_GLOBAL),
    "global_cap": Field(_GLOBAL),
    "past_return": Field(_GLOBAL),
    "last_fixing": Field(LEVEL, is_amount=True),
    "vol_strike": Field(Domain(0, 5, percent=True), ("volatility strike",)),
    "past_vol": Field(VOLATILITY),
}


def _has_past_dates(terms: Terms) -> Flags:
    return np.array([bool(dates and dates.past) for dates in terms["dates"].tolist()], dtype=bool)


def _forward_start_breaches(terms: Terms, _spot: float | Floats) -> Breaches:
    yield terms["start"] > terms["expiry"], "start must not be after expiry"


def _period_breaches(terms: Terms) -> Breaches:
    is_later, is_fixed = terms["start"] > 0, ~np.isnan(terms["last_fixing"])
    yield is_later & (terms["start"] > terms["expiry"] - SAME_TIME), "start must be before expiry"
    yield is_later & is_fixed, "last_fixing is for a contract that has begun; clear it or start"
    yield (
        _has_past_dates(terms) & ~is_later & ~is_fixed,
        "dates lists fixings of today or earlier; give last_fixing as the latest of those prices",
    )


def _cliquet_breaches(terms: Terms, _spot: float | Floats) -> Breaches:
    yield ~has_dates(terms), "a cliquet needs dates: a count, monthly, or a list of dates"
    yield from _period_breaches(terms)
    for scope in ("local", "global"):
        yield (
            terms[f"{scope}_floor"] >= terms[f"{scope}_cap"],
            f"{scope}_floor must be below {scope}_cap; for no bound leave the cell blank, not 0",
        )


def _variance_breaches(terms: Terms, _spot: float | Floats) -> Breaches:
    yield from _period_breaches(terms)
    has_run = terms["elapsed"] > 0
    yield (
        ~has_dates(terms) & ~np.isnan(terms["last_fixing"]),
        "last_fixing needs dates; a continuous variance has only elapsed and past_vol",
    )
    yield has_run & (terms["start"] > 0), "elapsed is for a swap that has begun; clear it or start"
    yield (
        np.where(has_run, np.isnan(terms["past_vol"]), terms["past_vol"] > 0),
        "past_vol, the volatility realised so far, goes with elapsed; give both or neither",
    )
    yield (
        ~has_run & (terms["expiry"] == 0),
        "expiry = 0 leaves no time to measure a variance over; give elapsed and past_vol",
    )


def _strike_set_today(terms: Terms, then: Market, now: Market) -> Terms:
    share = np.where(terms["start"] == 0, then.spot / now.spot, 1.0)
    return {"strike_pct": terms["strike_pct"] * share}


def _fixed_today(terms: Terms, then: Market, _now: Market) -> Terms:
    is_today = np.isnan(terms["last_fixing"]) & (terms["start"] == 0) & has_dates(terms)
    return {"last_fixing": np.where(is_today, then.spot, terms["last_fixing"])}


def _with_no_variance(terms: Terms, years: float, spot: float) -> Terms:
    """Spot stands still, so none is realised meanwhile."""
    if not years:
        return {}
    elapsed = terms["elapsed"] + years * (terms["start"] == 0)
    if (elapsed < 0).any():
        raise InputError("a variance cannot be run backwards")
    share = terms["elapsed"] / np.maximum(elapsed, 1e-300)
    past_vol = np.nan_to_num(terms["past_vol"]) * np.sqrt(share)
    return {**nearer_start(terms, years, spot), "elapsed": elapsed, "past_vol": past_vol}


_TO_START = Ageing(nearer_start, start_as_event)
_REALISING = Ageing(_with_no_variance, start_as_event)
_PERIODS = {"start": 0.0, "last_fixing": math.nan}
_BOUNDS = dict.fromkeys(("local_floor", "local_cap", "global_floor", "global_cap"), math.nan)
_VARIANCE = _PERIODS | {"elapsed": 0.0, "past_vol": math.nan}

STYLES: dict[str, Style] = {
    "forward_start": Style(
        ("type", "strike_pct", "expiry", "start"),
        aliases=("forward starting",),
        rules=_forward_start_breaches,
        struck=_strike_set_today,
        ageing=_TO_START,
    ),
    "cliquet": Style(
        ("expiry",),
        _PERIODS | _BOUNDS | {"past_return": 0.0},
        dated=True,
        rules=_cliquet_breaches,
        struck=_fixed_today,
        ageing=_TO_START,
        per_notional=True,
    ),
    "variance_swap": Style(
        ("expiry", "vol_strike"),
        _VARIANCE,
        dated=True,
        aliases=("var swap",),
        rules=_variance_breaches,
        struck=_fixed_today,
        ageing=_REALISING,
        per_notional=True,
    ),
    # Not a price: the `vol_strike` at which the swap is worth nothing.
    "variance_strike": Style(
        ("expiry",),
        _VARIANCE,
        dated=True,
        is_value=False,
        aliases=("fair variance strike",),
        rules=_variance_breaches,
        struck=_fixed_today,
        ageing=_REALISING,
        per_notional=True,
    ),
}
METHODS: tuple[str, ...] = ()
