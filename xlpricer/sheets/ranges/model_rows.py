"""What the name of a row of the model range means: a parameter, the market, or a pillar."""

import functools
import re
from collections.abc import Callable
from typing import NamedTuple

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.dates import clock_text, iso_text
from xlpricer.models.base import parameters_of
from xlpricer.models.catalogue import MODELS
from xlpricer.models.levy.hyper_exponential import MOST_TERMS
from xlpricer.sheets.cells.grid import is_blank, shown
from xlpricer.sheets.cells.names import Vocabulary, key_of
from xlpricer.sheets.cells.numbers import parse_number
from xlpricer.sheets.cells.times import read_date, read_time, read_time_of_day

MODEL_NAMES = Vocabulary.of({name: model._aliases for name, model in MODELS.items()})

MARKET_SPELLINGS = {
    "spot": ("s", "s0", "spot price", "underlying price"),
    "rate": ("r", "interest rate", "risk free rate", "zero rate", "nominal rate", "domestic rate"),
    "dividend": (
        "q",
        "div",
        "dividend yield",
        "div yield",
        "dividends",
        "real rate",
        "foreign rate",
    ),
    "valuation_date": ("value date", "pricing date", "evaluation date", "as of", "as of date"),
    "forward": ("fwd", "forward price"),
    "cash_dividend": (),
    "inflation_swap": ("zc inflation swap", "inflation swap rate", "zcis"),
    "precision": (),
    "borrow": (),
    "time_weight": (),
    "day_weight": (),
    "implied_spot": (),
    "implied_date": (),
    "expiry_time": (),
}
WEIGHT_ROWS = ("time_weight", "day_weight")
IMPLIED_ROWS = {"implied_spot": "spot", "implied_date": "valuation_date"}  # and what each was then
# A table's column could have such a name before it was a row, so one that holds text stays a label.
NEWER_ROWS = Vocabulary(("precision", "borrow", "expiry_time", *WEIGHT_ROWS, *IMPLIED_ROWS))
MARKET_ROWS = Vocabulary.of(MARKET_SPELLINGS)
MODEL_ROW = Vocabulary.of({"model": ("model name", "name")})
_CURVES = ("rate", "dividend", "forward", "cash_dividend", "inflation_swap", "borrow", *WEIGHT_ROWS)
_MIXTURES = ("hyper_exponential", "hyper_exponential_cir")
_PILLAR_ROW = re.compile(r"([^\d.]*[^\d.\s_-])[\s_-]*([\d.].*)")


class Row(NamedTuple):
    """Which row a name means: a parameter or a market row, with a coded time for a pillar."""

    name: str
    pillar: float | None = None


class TimeRow(NamedTuple):
    """How a row that holds a date or a time of day is read, and written back."""

    read: Callable[[str, object], float]
    write: Callable[[float], str]


ONLY_AT_PILLARS = (Row("forward"), Row("cash_dividend"), Row("day_weight"))
# Every formula on a sheet reads the same date.
_DATE = TimeRow(functools.lru_cache(maxsize=64, typed=True)(read_date), iso_text)
TIME_ROWS = {
    "valuation_date": _DATE,
    "implied_date": _DATE,
    "expiry_time": TimeRow(read_time_of_day, clock_text),
}


def no_model() -> InputError:
    """The error for a range that names no model."""
    return InputError(f"the model range names no model; add 'model' and one of {', '.join(MODELS)}")


def needs_pillar(name: str) -> InputError:
    """The error for a row that means nothing without a time."""
    return InputError(f"{name} needs a pillar, such as '{name} 3M' or '{name} 2027-06-18'")


def row_name(row: Row) -> str:
    """The name under which a row reads back the same."""
    return row.name if row.pillar is None else f"{row.name} {pillar_text(row.pillar)}"


def pillar_text(pillar: float) -> str:
    """A coded time as text that reads back the same."""
    if pillar > 200:
        return iso_text(pillar)
    if pillar < 0:
        return f"{-pillar:.15g}M" if pillar % 12 else f"{-pillar / 12:g}Y"
    days = round(pillar * 365)
    in_days = (days % 365 or pillar > 50) and days / 365 == pillar
    return f"{days}D" if in_days else repr(pillar).removesuffix(".0")


@functools.cache
def row_spellings(kind: str | None) -> dict[str, tuple[str, ...]]:
    """Every row that a range of this model may have. A parameter's name wins over an alias."""
    parameters = parameters_of(MODELS[kind]) if kind else {}
    return MARKET_SPELLINGS | {name: parameter.aliases for name, parameter in parameters.items()}


@functools.cache
def _row_names(kind: str | None) -> Vocabulary:
    return Vocabulary.of(row_spellings(kind))


def find_row(kind: str | None, name: object) -> Row | None:
    """The row that a name means under this model, if any."""
    if not isinstance(name, str):
        return None
    found, pillar = _row_names(kind).find(name), None
    if found == "dividend2" and re.search(r"\s2", name):
        raise InputError(f"{shown(name)} could be a pillar; type dividend2, or dividend 2Y")
    if found is None and (parts := _PILLAR_ROW.fullmatch(name.strip())):
        found = MARKET_ROWS.find(parts[1])
        if found not in _CURVES or key_of(name) in ("r0", "q1", "q2"):
            return None
        if kind in _MIXTURES and re.fullmatch(r"q\d+", key_of(name)):
            return None  # a weight beyond the last, not a dividend's pillar
        pillar = read_time(f"the pillar of {shown(name)}", parts[2])
        if 50 < pillar <= YEARS.high and parse_number("a pillar", parts[2]) is not None:
            raise InputError(
                f"{shown(name)} could be days or years; type {pillar:g}D or {pillar:g}Y"
            )
    return None if found is None else Row(found, pillar)


def unknown_row(kind: str | None, name: object, known: Vocabulary | None = None) -> InputError:
    """The error for a name that is no row of this model."""
    if is_blank(name):
        return InputError("the model range has a value with no name beside it")
    if isinstance(name, str):
        if kind is None and any(_row_names(other).find(name) for other in MODELS):
            return no_model()
        for word, advice in (MODELS[kind]._ambiguous if kind else {}).items():
            if key_of(name) == word:
                return InputError(f"{word} is not a parameter of {kind}; {advice}")
        if kind in _MIXTURES and re.fullmatch(r"(p|q|eta|theta)\d+", key_of(name)):
            return InputError(
                f"{kind} has no {shown(name)}; number its jumps from 1 to {MOST_TERMS}"
            )
    return (known or _row_names(kind)).unknown(f"in a {kind or 'market'} range, the name", name)
