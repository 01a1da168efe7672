"""The base of the typed contracts, whose classes also declare the fields of their styles.

Times are in years. Any field but `dates` may be an array, and the fields broadcast.
`dates` is a count n, which means T/n, ..., T; "daily", "weekly" or "monthly"; a sequence of times;
or None for continuous.
"""

import dataclasses
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike

from xlpricer.domains import ANY_NUMBER
from xlpricer.errors import InputError
from xlpricer.numerics.compiler import Floats
from xlpricer.products.arrays import encode, flatten
from xlpricer.products.common_fields import FIELDS as COMMON
from xlpricer.products.declarations import Field, Style
from xlpricer.products.schedule import make_schedule

type _Fields = dict[str, Field]


@dataclass(frozen=True, eq=False)
class Contract:
    """What all contracts share. `declare` fills in the class variables."""

    _declared: ClassVar[Style]
    _style: ClassVar[str]
    _fields: ClassVar[_Fields]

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


class Family:
    """The fields that some related contracts add, and their styles by name.

    They may also use the fields of the family that they `build_on`. `shared` is what all their
    styles declare, unless one says otherwise.
    """

    def __init__(self, fields: _Fields, build_on: Family | None = None, **shared: Any) -> None:
        self.fields, self.shared = fields, shared
        self.usable_fields: _Fields = (build_on.usable_fields if build_on else COMMON) | fields
        self.styles: dict[str, Style] = {}


@dataclass_transform(eq_default=False, frozen_default=True)
def declare[Kind: type[Contract]](
    family: Family, name: str, **declared: Any
) -> Callable[[Kind], Kind]:
    """Make a class a frozen dataclass, and a `Style` of the family with the class's fields and
    defaults. The keywords are the rest of that `Style`."""

    def add(kind: Kind) -> Kind:
        dataclass(frozen=True, eq=False)(kind)
        kind._fields = family.usable_fields | vars(kind).get("_fields", {})
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        required, optional = [], dict(declared.get("optional", ()))
        for field, default in defaults.items():
            if field == "dates" or field in optional:
                continue
            if default is dataclasses.MISSING:
                required.append(field)
            elif default is None:
                optional[field] = math.nan
            else:
                optional[field] = float(encode(field, default, kind._fields))
        style = Style(name, **family.shared | declared, dated="dates" in defaults)
        style = dataclasses.replace(style, required=tuple(required), optional=optional)
        kind._style, kind._declared, family.styles[name] = name, style, style
        return kind

    return add
