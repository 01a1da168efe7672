"""How an engine or a simulator says what it prices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from xlpricer.engines.monte_carlo.plan import make_plan
from xlpricer.engines.result import Result
from xlpricer.errors import UnsupportedError, XlpricerError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.products.fields import STYLES, Terms

if TYPE_CHECKING:
    from xlpricer.engines.monte_carlo.pricing import Budget

# The last argument is the order of the derivative in ln(spot): 0 for the price itself.
Pricer: TypeAlias = Callable[[Model, Market, Terms, int], Result]

BARRIER_STYLES = ("barrier", "double_barrier", "touch")


def any_model(_model: Model) -> bool:
    """For a method that needs only the law of the price at expiry."""
    return True


def is_levy(model: Model) -> bool:
    """For a method that needs independent returns."""
    return model._law.levy


@dataclass(frozen=True)
class Engine:
    """One method for some styles. `dated` is True if it needs dates, False if it takes none.

    The first `automatic` engine that fits a contract prices it; `method` can name any.
    `tolerance`, times spot, replaces the style's default; `terms` then always has that field.
    """

    method: str
    styles: tuple[str, ...]
    price: Pricer
    accepts: Callable[[Model], bool] = any_model
    dated: bool | None = None
    automatic: bool = True
    boundary: Callable[[Model, Market, Terms], Result] | None = None
    tolerance: float | None = None

    def fits(self, style: str, model: Model, dated: bool) -> bool:
        """Whether it prices such a contract."""
        return style in self.styles and self.dated in (None, dated) and self.accepts(model)


@dataclass(frozen=True)
class Simulator:
    """A simulation of some styles. `plan` spends the budget, and returns the work to be done,
    whose result has standard errors as its errors.

    Without `accepts` it draws the common paths of one price, and takes every model that has those.
    """

    styles: tuple[str, ...]
    plan: Callable[[str, Model, Market, Terms, "Budget"], Callable[[], Result]]
    accepts: Callable[[Model], bool] | None = None

    def fits(self, style: str, model: Model, dated: bool) -> bool:
        """Whether it prices such a contract."""
        if style not in self.styles:
            return False
        if self.accepts is not None:
            return self.accepts(model)
        trigger = STYLES[style].trigger
        is_watched = not dated and style in (*BARRIER_STYLES, "lookback")
        is_watched |= trigger is not None and not (dated and trigger.on_dates)
        return _has_paths(model, bridged=is_watched)


_WITH_PATHS: set[tuple[type[Model], bool]] = set()


def _has_paths(model: Model, *, bridged: bool) -> bool:
    if (key := (type(model), bridged)) not in _WITH_PATHS:
        try:
            make_plan(model, np.ones(1), 1, bridged=bridged)
        except XlpricerError as error:  # any other is a fault of these parameters alone
            return not isinstance(error, UnsupportedError)
        _WITH_PATHS.add(key)
    return True
