"""The slope of a price in some move of its inputs, by differences with an error estimate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlpricer.engines.result import Faults, Result, mark
from xlpricer.errors import InputError, NumericalError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms

type Inputs = tuple[Model, Market, Terms]


class _Stencil(NamedTuple):
    """Multiples of the step, the weights for the derivative, and those of a rule of lower order."""

    multiples: tuple[int, ...]
    weights: tuple[float, ...]
    rough_weights: tuple[float, ...]


_CENTRAL = _Stencil((-2, -1, 1, 2), (1 / 12, -8 / 12, 8 / 12, -1 / 12), (0, -0.5, 0.5, 0))
_ONE_SIDED = _Stencil((0, 1, 2, 3), (-11 / 6, 3, -1.5, 1 / 3), (-1.5, 2, -0.5, 0))


def too_rough(name: str) -> NumericalError:
    """The error for a Greek whose error estimate is too large."""
    return NumericalError(
        f"{name} cannot be found reliably: the price turns too sharply here, or its tolerance is "
        "too loose; compare prices with an override pair instead"
    )


@dataclass(frozen=True)
class Differences:
    """Slopes of `price`, whose `tolerances` are to be set against `unit`.

    At or below its `floors`, where those are given, an option counts as exercised. A slope that
    is lost in the prices' errors is tried again with prices to the `finest` tolerances.
    """

    price: Callable[[Model, Market, Terms], Result]
    tolerances: Floats
    unit: float | Floats
    finest: Floats
    floors: Floats | None = None

    def slope(
        self,
        name: str,
        scale: float,
        moved: Callable[[float], Inputs],
        longest_step: float = np.inf,
    ) -> Result:
        """The derivative of the price in a move for which `scale` is large."""
        precision = np.cbrt(np.maximum(self.tolerances / self.unit, 1e-12))
        step = min(min(float(precision.max()), 0.03) * scale, longest_step)
        values, errors = np.zeros(precision.size), np.full(precision.size, np.inf)
        faults: Faults = {}
        for attempt, (prices, shrink) in enumerate(self._attempts()):
            found, found_errors, found_faults = prices._difference(moved, step / shrink)
            faults = faults if attempt else found_faults
            found_errors[list(found_faults)] = np.inf
            better = found_errors < errors
            values[better], errors[better] = found[better], found_errors[better]
            allowed = precision * (10 * precision * self.unit / scale + 2 * np.abs(values))
            rough = ~(errors <= allowed)
            if set(np.flatnonzero(rough).tolist()) <= faults.keys():
                break
        mark(faults, rough, too_rough(name))
        return Result(values + 0.0, errors, faults, lambda _: {"engine": "differences"})

    def _attempts(self) -> Iterator[tuple[Differences, int]]:
        """The prices to use, and what to divide the step by. Shorter steps help where the price
        turns sharply, and finer prices where the step has to be short."""
        yield from ((self, shrink) for shrink in (1, 8, 64))
        finest = np.minimum(self.finest, self.tolerances)
        if (finest < self.tolerances).any():

            def price(model: Model, market: Market, terms: Terms) -> Result:
                return self.price(model, market, {**terms, "tolerance": finest})

            yield from ((replace(self, price=price), shrink) for shrink in (1, 8))

    def _difference(
        self, moved: Callable[[float], Inputs], step: float
    ) -> tuple[Floats, Floats, Faults]:
        """Central differences, or one-sided ones at the edge of what is valid."""
        choices = [
            (stencil, side * size)
            for size in (step, step / 16)  # the shorter for when there are edges on both sides
            for stencil, side in ((_CENTRAL, 1), (_ONE_SIDED, 1), (_ONE_SIDED, -1))
        ]
        for stencil, step in choices:
            try:
                inputs = [moved(multiple * step) for multiple in stencil.multiples]
                break
            except InputError:
                if (stencil, step) == choices[-1]:
                    raise
        slopes, errors, faults, prices = self._apply(stencil, step, inputs)
        if stencil is _CENTRAL and self.floors is not None:
            # Where a move crosses the exercise boundary, use only those that lead away from it.
            crossed = prices.min(axis=0) <= self.floors
            for side in (1.0, -1.0):
                chosen = crossed & (side * (prices[-1] - prices[0]) > 0)
                if chosen.any():
                    away = [
                        moved(side * step * multiple / 1.5) for multiple in _ONE_SIDED.multiples
                    ]
                    found = self._apply(_ONE_SIDED, side * step / 1.5, away)
                    slopes[chosen], errors[chosen] = found[0][chosen], found[1][chosen]
                    faults |= {i: error for i, error in found[2].items() if chosen[i]}
        return slopes, errors, faults

    def _apply(
        self, stencil: _Stencil, step: float, inputs: list[Inputs]
    ) -> tuple[Floats, Floats, Faults, Floats]:
        """The slopes, their errors, the faults, and a row of prices for each move."""
        results = [self.price(*arguments) for arguments in inputs]
        faults: Faults = {i: error for result in results for i, error in result.faults.items()}
        prices, noise = np.array([[each.values, each.errors] for each in results]).swapaxes(0, 1)
        prices[:, list(faults)] = noise[:, list(faults)] = 0.0
        changes = prices - prices[0]  # so that equal prices give exactly 0
        slopes = np.dot(stencil.weights, changes) / step
        truncation = np.abs(slopes - np.dot(stencil.rough_weights, changes) / step)
        return slopes, truncation + np.abs(stencil.weights) @ noise / abs(step), faults, prices
