"""The fields of a contract, and which of them each style reads."""

import math

import numpy as np

from xlpricer.domains import LEVEL, YEARS, Domain
from xlpricer.errors import InputError
from xlpricer.limits import MAX_DATES
from xlpricer.products.declarations import (
    TO_EXPIRY,
    Ageing,
    Choice,
    Style,
    numbered,
    spot_where_blank,
)
from xlpricer.products.declarations import Terms as Terms
from xlpricer.products.families import credit, hybrid, inflation, periodic, swing, two_asset

_FAMILIES = (hybrid, inflation, two_asset, credit, swing, periodic)
FAMILY_FIELDS = {name: field for family in _FAMILIES for name, field in family.FIELDS.items()}

# The code is the sign of the payoff.
OPTION_TYPE = Choice(
    {"call": 1.0, "put": -1.0},
    {"c": "call", "p": "put", "calls": "call", "puts": "put"}
    | {"cap": "call", "floor": "put", "caplet": "call", "floorlet": "put"},
)
# An even code knocks in. Up to a size of 2 there is one barrier, and the sign says where.
BARRIER_TYPE = Choice(
    {"up-and-out": 1.0, "up-and-in": 2.0, "down-and-out": -1.0, "down-and-in": -2.0}
    | {"knock-out": 3.0, "knock-in": 4.0},
    {
        alias: f"{side}-and-{effect}"
        for side in ("up", "down")
        for effect in ("in", "out")
        for alias in (side[0] + effect[0], f"{side} {effect}", f"{side} & {effect}")
    }
    | {"ko": "knock-out", "ki": "knock-in", "no touch": "knock-out", "one touch": "knock-in"},
)
REBATE_PAID = Choice(
    numbered("at_expiry", "at_hit"),
    {"expiry": "at_expiry", "at maturity": "at_expiry", "hit": "at_hit"},
)
PAYS = Choice(numbered("cash", "asset"), {"cash or nothing": "cash", "asset or nothing": "asset"})
STRIKE_TYPE = Choice(numbered("floating", "fixed", first=1), {"float": "floating"})
AVERAGE = Choice(numbered("arithmetic", "geometric"), {})
YES_OR_NO = Choice(numbered("false", "true"), {"no": "false", "yes": "true"})
METHOD = Choice(
    numbered(
        *("auto", "cos", "contour", "laplace", "closed_form", "wiener_hopf", "carr_madan"),
        *("kou_wang_approximation", "full_model", "pide"),
        *(method for family in _FAMILIES for method in family.METHODS),
    ),
    {"automatic": "auto", "fft": "carr_madan", "kou wang": "kou_wang_approximation"},
)


def _running_average(terms: Terms, years: float, spot: float) -> Terms:
    """A continuous average takes in spot as time passes."""
    if terms["dates"][0] is not None or not years:
        return {}
    if years < 0:
        raise InputError("an average cannot be run backwards")
    weight = years / (terms["elapsed"] + years)
    past = np.where(np.isnan(terms["past_average"]), spot, terms["past_average"])
    is_geometric = terms["average"] == AVERAGE.codes["geometric"]
    average = np.where(is_geometric, past * (spot / past) ** weight, past + weight * (spot - past))
    return {"past_average": average, "elapsed": terms["elapsed"] + years}


_VANILLA = ("type", "strike", "expiry")
_REBATE = {"rebate": 0.0, "rebate_paid": 0.0}

STYLES = {
    "european": Style(_VANILLA, tolerance=1e-10, aliases=("vanilla", "euro"), ageing=TO_EXPIRY),
    "digital": Style(
        _VANILLA,
        {"pays": 0.0, "payout": 1.0},
        tolerance=1e-10,
        aliases=("binary",),
        ageing=TO_EXPIRY,
    ),
    "bermudan": Style(_VANILLA, dated=True),
    "american": Style(_VANILLA, tolerance=1e-6),
    "perpetual": Style(("type", "strike")),
    "barrier": Style((*_VANILLA, "barrier", "barrier_type"), _REBATE, dated=True),
    "double_barrier": Style((*_VANILLA, "lower", "upper", "barrier_type"), _REBATE, dated=True),
    # It has a barrier, or a lower and an upper. One that knocks in is a one-touch.
    "touch": Style(
        ("expiry", "barrier_type"),
        dict.fromkeys(("barrier", "lower", "upper"), math.nan)
        | {"payout": 1.0, "rebate_paid": 0.0},
        dated=True,
        remedies={"rebate": "give the amount as payout"},
    ),
    # The strike floats where there is none. The extreme so far defaults to spot.
    "lookback": Style(
        ("type", "expiry"),
        dict.fromkeys(("strike", "strike_type", "extreme"), math.nan),
        dated=True,
        struck=spot_where_blank("extreme"),
    ),
    # `past_average` is over `past_fixings` dates gone by, or if continuous over `elapsed` years.
    "asian": Style(
        _VANILLA,
        dict.fromkeys(("average", "includes_spot", "past_fixings", "elapsed"), 0.0)
        | {"past_average": math.nan},
        dated=True,
        ageing=Ageing(_running_average),
    ),
} | {name: style for family in _FAMILIES for name, style in family.STYLES.items()}

STYLE = Choice(
    numbered(*STYLES), {alias: name for name, style in STYLES.items() for alias in style.aliases}
)

_AMOUNT = Domain(0, 1e100, "[)")

# Every field but "dates", which is no number.
FIELDS: dict[str, Domain | Choice] = {
    "type": OPTION_TYPE,
    "strike": LEVEL,
    "expiry": YEARS,
    "style": STYLE,
    "barrier": LEVEL,
    "lower": LEVEL,
    "upper": LEVEL,
    "barrier_type": BARRIER_TYPE,
    "rebate": _AMOUNT,
    "rebate_paid": REBATE_PAID,
    "payout": _AMOUNT,
    "pays": PAYS,
    "strike_type": STRIKE_TYPE,
    "extreme": LEVEL,
    "average": AVERAGE,
    "includes_spot": YES_OR_NO,
    "past_average": LEVEL,
    "past_fixings": Domain(0, 1e6, "[]"),
    "elapsed": YEARS,
    "quantity": Domain(-1e50, 1e50),
    "method": METHOD,
    "tolerance": Domain(0, 1e100, remedy="leave it blank for the default"),
    "steps": Domain(0, MAX_DATES, "[]", remedy="leave it blank for automatic"),  # of a simulation
    **{name: field.kind for name, field in FAMILY_FIELDS.items()},
}

COMMON_FIELDS = ("style", "quantity", "method", "tolerance", "steps")
