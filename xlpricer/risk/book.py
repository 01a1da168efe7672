"""A book of trades, and its value and Greeks."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlpricer.engines.pricing import price_terms
from xlpricer.engines.result import Faults, Result
from xlpricer.errors import InputError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.products.fields import STYLES, Terms
from xlpricer.risk.greeks import Sensitivities

# The underlying is held as a call that expires now with this strike, which is worth spot exactly.
NO_STRIKE = 1e-100


class Lot(NamedTuple):
    """The trades that one engine call values, and their rows in the book."""

    model: Model
    market: Market
    style: str
    method: str
    terms: Terms
    rows: Indices

    def price(self, terms: Terms | None = None) -> Result:
        """The price of one unit of each trade, or of other contracts of the same style."""
        return price_terms(self.style, self.method, self.model, self.market, terms or self.terms)


class Figures(NamedTuple):
    """A number and its error estimate for each row of a book. A blank or failed row holds 0."""

    values: Floats
    errors: Floats
    faults: Faults


class Book(NamedTuple):
    """A row is in one lot, or has a fault, or is blank. `labels` name the rows, where they can."""

    size: int
    lots: Sequence[Lot]
    faults: Faults
    labels: Sequence[object] = ()

    def values(self) -> Figures:
        """The value of each trade."""
        return self.gather(lot.price for lot in self.lots)

    def greeks(self, names: Sequence[str]) -> list[Figures]:
        """Each Greek of each trade. One that is refused leaves the others standing."""
        found = [Sensitivities(t.style, t.method, t.model, t.market, t.terms) for t in self.lots]
        return [self.gather(partial(greek, name) for greek in found) for name in names]

    def gather(self, per_unit: Iterable[Callable[[], Result]]) -> Figures:
        """Run a calculation for each lot, and scale it to the positions."""
        (values, errors), faults = np.zeros((2, self.size)), dict(self.faults)
        for lot, calculate in zip(self.lots, per_unit, strict=True):
            try:
                result = calculate()
            except XlpricerError as error:
                faults.update(dict.fromkeys(lot.rows.tolist(), error))
                continue
            quantities = lot.terms.get("quantity", 1.0)
            with np.errstate(all="ignore"):  # a refused value may be anything
                values[lot.rows] = result.values * quantities + 0.0  # adding 0 turns -0 into 0
                errors[lot.rows] = result.errors * np.abs(quantities)
            faults.update({int(lot.rows[i]): error for i, error in result.faults.items()})
        values[list(faults)] = errors[list(faults)] = 0.0
        return Figures(values, errors, faults)

    def total(self, figures: Figures, noun: str = "trade") -> float | XlpricerError:
        """The sum, or an error that names the first row that failed or cannot be added."""
        faults = figures.faults or {
            row: InputError(
                f"a {lot.style} is a rate or a probability, not a value, so it cannot be added to "
                "a total; take it out of the book, and use OPTION_PRICE or GREEKS for it"
            )
            for lot in self.lots
            if not STYLES[lot.style].is_value
            for row in lot.rows.tolist()
        }
        if not faults:
            return float(figures.values.sum())
        row, others = min(faults), len(faults) - 1
        label = self.labels[row] if self.labels else None
        name = f"{noun} {row + 1}" + (f" ({label[:40]})" if isinstance(label, str) else "")
        error = faults[row]
        return type(error)(f"{name}{f' and {others} more' if others else ''}: {error}")
