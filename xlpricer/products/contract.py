"""The base of the typed contracts, whose classes also declare the fields of their styles.

Times are in years. Any field but `dates` may be an array, and the fields broadcast.
`dates` is a count n, which means T/n, ..., T; "daily", "weekly" or "monthly"; a sequence of times;
or None for continuous.
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import ANY_NUMBER
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.products import common_fields
from xlpricer.products.arrays import encode, flatten
from xlpricer.products.declarations import Field, Style
from xlpricer.products.schedule import make_schedule


@dataclass(frozen=True, eq=False)
class Contract:
    """What all contracts share. A class gives `_declared`, and `declare` adds the rest."""

    _declared: ClassVar[Style]
    _style: ClassVar[str]
    _fields: ClassVar[Mapping[str, Field]]

    def __post_init__(self) -> None:
        style = self._declared
        given = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        given.pop("dates", None)
        self.__dict__["_encoded"] = {
            name: np.array(value) for name, value in style.optional.items()
        } | {
            name: encode(name, value, self._fields)
            for name, value in given.items()
            if value is not None or name in style.required
        }

    def _terms(
        self, spot: float = math.nan, **more: Floats
    ) -> tuple[tuple[int, ...], dict[str, Any]]:
        """The shape of the result, and the checked terms."""
        shape, terms = flatten(self.__dict__["_encoded"] | more)
        if self._declared.dated:
            terms["dates"] = self._schedules(terms["expiry"].tolist())
        for broken, message in self._declared.breaches(terms, spot):
            if broken.any():
                raise InputError(message)
        return shape, terms

    def _schedules(self, expiries: list[float]) -> Any:
        rule = self.__dict__["dates"]
        if rule is None:
            return np.full(len(expiries), None)
        if isinstance(rule, numbers.Real) and float(rule).is_integer():
            rule = int(float(rule))
        elif not isinstance(rule, str):
            rule = ANY_NUMBER.check_all("dates", rule).ravel().tolist()
        add_expiry = self._declared.exercise is not None
        made = {time: make_schedule(rule, time, add_expiry=add_expiry) for time in set(expiries)}
        return np.array([made[expiry] for expiry in expiries], dtype=object)


@dataclass(frozen=True, eq=False)
class Vanilla(Contract):
    """What every call or put with a strike and an expiry has."""

    type: ArrayLike
    strike: ArrayLike
    expiry: ArrayLike


def declare(own_fields: Mapping[str, Field], *kinds: type[Contract]) -> dict[str, Style]:
    """The styles of a family's classes, by name, each with the fields and defaults of its class."""
    for kind in kinds:
        kind._fields = {**common_fields.FIELDS, **own_fields}
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        required, optional = [], dict(kind._declared.optional)
        for name, default in defaults.items():
            if name == "dates" or name in optional:
                continue
            if default is dataclasses.MISSING:
                required.append(name)
            elif default is None:
                optional[name] = math.nan
            else:
                optional[name] = float(encode(name, default, kind._fields))
        kind._style = kind._declared.name
        kind._declared = dataclasses.replace(
            kind._declared, required=tuple(required), optional=optional, dated="dates" in defaults
        )
    return {kind._style: kind._declared for kind in kinds}
