"""Swing options: several rights to buy or sell one unit at the strike."""

import numpy as np

from xlpricer.domains import YEARS, Domain
from xlpricer.limits import MAX_DATES
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.declarations import (
    Ageing,
    Breaches,
    Field,
    Style,
    Terms,
    nearer_start,
    start_as_event,
)
from xlpricer.products.families.periodic import SAME_TIME
from xlpricer.products.schedule import by_schedule

FIELDS: dict[str, Field] = {
    "rights": Field(Domain(1, MAX_DATES, "[]"), ("max rights",)),
    "min_rights": Field(Domain(0, MAX_DATES, "[]"), ("minimum rights",)),
    "wait": Field(YEARS, ("waiting time", "refraction"), is_time=True),
}


def _breaches(terms: Terms, _spot: float | Floats) -> Breaches:
    rights, fewest, wait = terms["rights"], terms["min_rights"], terms["wait"]
    yield (
        np.array([dates is None for dates in terms["dates"].tolist()], dtype=bool),
        "a swing needs dates: a count, daily, or a list of dates",
    )
    yield (rights % 1 > 0) | (fewest % 1 > 0), "rights and min_rights must be whole numbers"
    yield fewest > rights, "min_rights must not be above rights"
    yield terms["start"] > terms["expiry"], "start must not be after expiry"
    yield (
        (wait >= 1) & (wait * (rights - 1) >= terms["expiry"]) & (rights > 1),
        "wait is in years, and leaves no time for all the rights; for two days type 2D",
    )


def with_tolerance(terms: Terms, spot: float, _market: Market) -> Terms:
    """Where no tolerance is given, it is the style's for each right that has a date."""
    units = np.ones(terms["rights"].size)
    for _, times, members in by_schedule(terms):
        if times is not None:
            dates = times.size - np.searchsorted(times, terms["start"][members] - SAME_TIME)
            units[members] = np.minimum(terms["rights"][members], dates)
    default = STYLES["swing"].tolerance * spot * units
    given = terms.get("tolerance", default)
    return {**terms, "tolerance": np.where(np.isnan(given), default, given)}


STYLES: dict[str, Style] = {
    "swing": Style(
        ("type", "strike", "expiry", "rights"),
        dict.fromkeys(("min_rights", "wait", "start"), 0.0),
        dated=True,
        rules=_breaches,
        struck=lambda terms, then, _: with_tolerance(terms, then.spot, then),
        ageing=Ageing(nearer_start, start_as_event),
    )
}
METHODS: tuple[str, ...] = ("quadrature",)
