"""How a contract's fields and styles are declared."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xlpricer.domains import Domain
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats

# Many contracts of one style: a flat array for each field, with choices as their codes and NaN
# for what is not given. "dates" holds a `Schedule`, or None for continuous; all else is floats.
Terms: TypeAlias = Mapping[str, NDArray[Any]]

# Which contracts break a rule, and the message for them.
Breaches: TypeAlias = Iterator[tuple[Flags, str]]


@dataclass(frozen=True)
class Choice:
    """A field whose value is one of some words. Each word has a code, so that it fits an array."""

    codes: Mapping[str, float]
    aliases: Mapping[str, str]

    def word(self, code: float) -> str:
        """The word that has this code."""
        return next(word for word, known in self.codes.items() if known == code)


def numbered(*words: str, first: int = 0) -> dict[str, float]:
    """Codes for the words of a `Choice`."""
    return {word: float(code) for code, word in enumerate(words, first)}


@dataclass(frozen=True)
class Field:
    """A field that only one family of contracts has.

    An amount is never typed as a percentage. A time may be typed as a date or a tenor, and reaches
    engines in years. In a mixed table a field that a row does not use often holds 0, as a link to a
    blank cell does; so where 0 is outside the domain, it means blank.
    """

    kind: Domain | Choice
    aliases: tuple[str, ...] = ()
    is_amount: bool = False
    is_time: bool = False


class UsualDates(NamedTuple):
    """What blank `dates` mean where that is not continuous: a word, and the times to an expiry."""

    word: str
    times: Callable[[float], Floats]


class Trigger(NamedTuple):
    """A field that settles a contract for good once a price is seen beyond it.

    It is above the price or below as `barrier_type` says, and without one below.
    """

    field: str
    price: str = "spot"  # or a parameter of the model
    on_dates: bool = False  # whether `dates`, if given, are the only times that it is watched


@dataclass(frozen=True)
class Ageing:
    """What the passing of some years does to a style, besides bringing its expiry and dates nearer.

    `moved` gives the other fields that change while spot rests, and raises `InputError` if the
    years are negative and that has no meaning. `next_event` is the time at which each contract next
    fixes something that its `dates` do not list. No date, event or expiry may go by in a scenario,
    unless the style `passes_dates`. `income` is the cash that the holder has had meanwhile.
    """

    moved: Callable[[Terms, float, float], Terms] | None = None
    next_event: Callable[[Terms], Floats] | None = None
    passes_dates: bool = False
    income: Callable[[Terms, float], Floats] | None = None


TO_EXPIRY = Ageing(passes_dates=True)  # of a style that remembers nothing of the path


@dataclass(frozen=True)
class Style:
    """The fields that a style needs, the others that it reads with their defaults, and all that
    general code must know of it."""

    required: tuple[str, ...]
    optional: Mapping[str, float] = field(default_factory=dict)
    dated: bool = False  # it reads "dates" too
    tolerance: float = 1e-8  # the default one, times spot
    per_notional: bool = False  # it pays on a notional of 1, so its tolerance is not times spot
    is_value: bool = True  # False for a rate or a probability, which no book may add up
    on_two_assets: bool = False  # its engines read the order in ln(spot2) from a column "order2"
    aliases: tuple[str, ...] = ()
    # What it asks of its fields together, given the spot at which they were struck.
    rules: Callable[[Terms, float | Floats], Breaches] | None = None
    # The remedy for a field that it does not read, where that is a common slip.
    remedies: Mapping[str, str] = field(default_factory=dict)
    # The fields that keep what the first market decided, for pricing in the second after a shock.
    struck: Callable[[Terms, Market, Market], Terms] | None = None
    usual_dates: UsualDates | None = None
    trigger: Trigger | None = None
    ageing: Ageing = Ageing()

    def reads(self, name: str) -> bool:
        """Whether this is one of its fields."""
        return name in self.required or name in self.optional or (name == "dates" and self.dated)

    def unit(self, market: Market) -> float:
        """What its default tolerance is a share of."""
        return 1.0 if self.per_notional else market.spot

    def as_struck(self, terms: Terms, then: Market, now: Market) -> Terms:
        """The terms that give, in the market now, the contracts that were struck then."""
        return {**terms, **self.struck(terms, then, now)} if self.struck else terms


def spot_where_blank(name: str) -> Callable[[Terms, Market, Market], Terms]:
    """The `struck` of a style with a field that defaults to spot."""
    return lambda terms, then, _: {name: np.where(np.isnan(terms[name]), then.spot, terms[name])}


def start_as_event(terms: Terms) -> Floats:
    """The `next_event` of a style with a `start`."""
    return np.where(terms["start"] > 0, terms["start"], np.inf)


def nearer_start(terms: Terms, years: float, _spot: float) -> Terms:
    """The `moved` of a style with a `start`. One that starts today has begun."""
    return {"start": np.where(terms["start"] > 0, terms["start"] - years, 0.0)}


def has_dates(terms: Terms) -> Flags:
    """Which contracts of a dated style give dates."""
    return terms["dates"].astype(bool)
