"""The quantities of some instruments that best cancel a book's Greeks, or its scenarios."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.market.shocks import Shock
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Flags, Floats
from xlpricer.risk.book import Book, Figures
from xlpricer.risk.greeks import IN_SECOND_SPOT
from xlpricer.risk.model_shocks import scale_of
from xlpricer.risk.revaluation import profit_and_loss

DEFAULT_GREEKS = ("delta", "gamma", "vega")
MAX_INSTRUMENTS = 200


@dataclass(frozen=True, eq=False)
class Hedge:
    """For each instrument: what to buy (negative to sell), what that costs, and whether it adds
    nothing to those before it. For each risk: its size before and after, and whether it is gone.
    """

    quantities: Floats
    costs: Floats
    redundant: Flags
    before: Floats
    after: Floats
    cancelled: Flags


class Risk(NamedTuple):
    """One Greek or scenario, of the book and of the instruments. `weight` makes it money."""

    name: str
    weight: float
    book: Figures
    instruments: Figures


def greek_risks(book: Book, instruments: Book, names: Sequence[str]) -> Iterator[Risk]:
    """Greeks, each weighed by the profit that it makes in a move of a usual size."""
    for name, own, theirs in zip(names, book.greeks(names), instruments.greeks(names), strict=True):
        weights = (_move(name, lot.model, lot.market) for lot in instruments.lots)
        yield Risk(name, next(weights, 1.0), own, theirs)


def _move(name: str, model: Model, market: Market) -> float:
    if (parameter := name.removeprefix("d_")) in model.parameters and parameter != name:
        return 0.1 * scale_of(model, parameter)
    step = 0.1 * market.spot
    if name in IN_SECOND_SPOT and model._second_spot:
        (first, second), step2 = IN_SECOND_SPOT[name], 0.1 * model.parameters[model._second_spot]
        return step**first * step2**second / second
    moves = {"delta": step, "gamma": step**2 / 2, "vega": 0.05, "theta": 7 / 365, "rho": 0.01}
    return moves.get(name, 1.0)


def scenario_risks(
    book: Book, instruments: Book, scenarios: Iterable[tuple[str, Sequence[Shock]]]
) -> Iterator[Risk]:
    """Scenarios, which count alike."""
    own, theirs = book.values(), instruments.values()
    for name, shocks in scenarios:
        gains = profit_and_loss(book, own, shocks), profit_and_loss(instruments, theirs, shocks)
        yield Risk(name, 1.0, *gains)


def best_hedge(book: Book, instruments: Book, risks: Iterable[Risk]) -> Hedge:
    """Least squares. Raises if a trade or an instrument fails, as any hedge would then be wrong."""
    if sum(lot.rows.size for lot in instruments.lots) > MAX_INSTRUMENTS:
        raise InputError(f"a hedge takes at most {MAX_INSTRUMENTS} instruments; list fewer")
    if any(np.any(lot.terms.get("quantity", 1.0) != 1) for lot in instruments.lots):
        raise InputError("the instruments have a quantity, which is what is to be found; clear it")
    prices, rows = instruments.values(), []
    _total(instruments, prices, "", "instrument")
    used = np.sort([row for lot in instruments.lots for row in lot.rows]).astype(np.intp)
    for name, weight, own, theirs in risks:
        _total(instruments, theirs, f"{name} of ", "instrument")
        total = _total(book, own, f"{name} of ", "trade")
        rows.append((weight, total, own.errors.sum(), theirs.values[used], theirs.errors[used]))
    if not rows:
        raise InputError("there is nothing to hedge against; give Greeks or scenarios")
    weights, before, doubt, effects, noise = map(np.array, zip(*rows, strict=True))
    weighed = weights[:, None] * effects
    chosen = _independent(weighed, weights[:, None] * noise)
    found = np.zeros(used.size)
    found[chosen] = _least_squares(weighed[:, chosen], -weights * before)
    after = before + effects @ found
    gross = np.abs(before) + np.abs(effects) @ np.abs(found)
    floor = 1e-12 * np.linalg.norm(weights * gross) / weights
    quantities, redundant = np.zeros(instruments.size), np.zeros(instruments.size, dtype=bool)
    quantities[used], redundant[np.delete(used, chosen)] = found + 0.0, True
    cancelled = np.abs(after) <= doubt + noise @ np.abs(found) + floor
    return Hedge(quantities, quantities * prices.values + 0.0, redundant, before, after, cancelled)


def _total(book: Book, figures: Figures, what: str, noun: str) -> float:
    total = book.total(figures, noun)
    if isinstance(total, XlpricerError):
        raise type(total)(f"{what}{total}")
    return total


def _independent(effects: Floats, noise: Floats) -> list[int]:
    """The instruments that differ from every mix of earlier ones by more than their errors could.

    To hedge with a smaller difference would be to buy and sell huge amounts of noise.
    """
    doubts = np.linalg.norm(noise, axis=0) + 1e-9 * np.linalg.norm(effects, axis=0)
    chosen: list[int] = []
    for i, effect in enumerate(effects.T):
        mix = _least_squares(effects[:, chosen], effect)
        new = np.linalg.norm(effect - effects[:, chosen] @ mix)
        if len(chosen) < effect.size and new > doubts[i] + doubts[chosen] @ np.abs(mix):
            chosen.append(i)
    return chosen


def _least_squares(columns: Floats, target: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(np.linalg.lstsq(columns / lengths, target)[0] / lengths)
