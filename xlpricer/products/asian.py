"""Asians, which pay on an average of the price."""

from dataclasses import KW_ONLY

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import LEVEL, Domain
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.products.contract import Family, Vanilla, declare
from xlpricer.products.declarations import YES_OR_NO, Ageing, Breaches, Choice, Field, Terms
from xlpricer.products.schedule import DateRule, dates_passed, is_discrete

AVERAGE = Choice.of({"arithmetic": (), "geometric": ()})

_FIELDS = {
    "average": Field(AVERAGE),
    "includes_spot": Field(YES_OR_NO),
    "past_average": Field(LEVEL, is_amount=True),
    "past_fixings": Field(Domain(0, 1e6, "[]")),
}
FAMILY = Family(_FIELDS)


def _rules(terms: Terms, _spot: float | Floats) -> Breaches:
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


def _average_with(terms: Terms, spot: float, weight: Floats) -> Floats:
    """The past average, once spot makes up this share of it."""
    past = np.where(np.isnan(terms["past_average"]), spot, terms["past_average"])
    is_geometric = terms["average"] == AVERAGE.codes["geometric"]
    return np.where(is_geometric, past * (spot / past) ** weight, past + weight * (spot - past))


def _running_average(terms: Terms, years: float, spot: float) -> Terms:
    """A continuous average takes in spot as time passes."""
    if terms["dates"][0] is not None or not years:
        return {}
    if years < 0:
        raise InputError("an average cannot be run backwards")
    elapsed = terms["elapsed"] + years
    return {"past_average": _average_with(terms, spot, years / elapsed), "elapsed": elapsed}


def _fixed_at_spot(terms: Terms, years: float, spot: float) -> Terms:
    # The fixing at expiry is left for the engine, which takes it at spot.
    most = [0 if dates is None else dates.times.size - 1 for dates in terms["dates"].tolist()]
    fixings = np.minimum(dates_passed(terms, years), most) + terms["includes_spot"]
    elapsed = np.where(is_discrete(terms), 0.0, np.minimum(terms["expiry"], years))
    old, new = terms["past_fixings"] + terms["elapsed"], fixings + elapsed
    average = _average_with(terms, spot, new / np.where(new > 0, old + new, 1.0))
    return {
        "past_average": np.where(old + new > 0, average, np.nan),
        "past_fixings": terms["past_fixings"] + fixings,
        "elapsed": terms["elapsed"] + elapsed,
        "includes_spot": np.zeros(fixings.size),
    }


@declare(
    FAMILY,
    "asian",
    rules=_rules,
    accrues=True,
    ageing=Ageing(_running_average, passes_dates=True, observed=_fixed_at_spot),
)
class Asian(Vanilla):
    """An option on the "arithmetic" or "geometric" average.

    A seasoned one has `past_average`, over `past_fixings` dates or if continuous `elapsed` years.
    """

    dates: DateRule | None = None
    _: KW_ONLY
    average: ArrayLike = "arithmetic"
    includes_spot: ArrayLike = False
    past_average: ArrayLike | None = None
    past_fixings: ArrayLike = 0
    elapsed: ArrayLike = 0.0
