"""The coordinates in which a fit searches: a box, in which 1 is a large move in every direction."""

import dataclasses
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlpricer.calibration.weights import Weights
from xlpricer.errors import InputError
from xlpricer.models.base import Model, Parameter, reject_unknown
from xlpricer.numerics.compiler import Floats

type Bounds = Mapping[str, tuple[float | None, float | None]]

_JOINT_MARGIN = 1e-4  # of the interval that a joint constraint leaves open
_JOINT_SPAN = 4.0


class _Axis(NamedTuple):
    name: str
    low: float
    high: float
    unit: float  # 0 for a logarithmic axis

    def coordinate(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return value / self.unit if self.unit else math.log(value)

    def value(self, coordinate: float) -> float:
        _, low, high, unit = self
        value = coordinate * unit if unit else math.exp(coordinate)
        near = 1e-14 * abs(value)  # snap, so that a parameter on its bound is exactly that bound
        return low if value - low <= near else high if high - value <= near else value


class SearchSpace:
    """Maps points of a box to models, keeping fixed parameters, bounds and joint constraints."""

    def __init__(
        self, kind: type[Model], given: Mapping[str, float], fix: Collection[str], bounds: Bounds
    ) -> None:
        # Bounds of (None, None) name a parameter without giving it a value.
        named = [*given, *(name for name, ends in bounds.items() if ends == (None, None))]
        described = kind._parameters_for(named)
        reject_unknown(kind, described, (*given, *fix, *bounds))
        self.held = [name for name in kind._held(given, bounds) if name not in fix]
        fix = [*fix, *self.held]
        self._kind, self._described = kind, described
        self._given = {name: described[name].domain.check(name, given[name]) for name in given}
        reported = [
            name
            for name, parameter in described.items()
            if not parameter.optional or name in given or name in bounds
        ]
        self._fixed: dict[str, float] = {}
        self._axes: list[_Axis] = []
        for name in reported:
            axis = _axis(name, described[name], given.get(name), bounds.get(name, (None, None)))
            if name in fix:
                self._fixed[name] = self._fixed_value(axis)
            elif axis.low == axis.high:
                self._fixed[name] = axis.low
            else:
                self._axes.append(axis)
        self._sampled = self._axes  # starting values are drawn for every weight, even the last
        self._weights = self._tie_weights()
        self.free = [axis.name for axis in self._axes]
        self._attributes = _plain_attributes(kind, self.free)
        self._checked: dict[str, float] = {}
        self._shares = [i for i, name in enumerate(self.free) if described[name].weight]
        # A parameter that the others confine on both sides is searched as a share of the room
        # they leave it, so that the search can slide along the constraint.
        examples = {name: parameter.example for name, parameter in described.items()}
        limit, self._confined = kind._joint_limit(examples), None
        if limit is not None and math.isfinite(limit.high - limit.low):
            if limit.parameter in self.free:
                self._confined = self.free.index(limit.parameter)
            else:  # held fixed, it bounds the others instead
                self._axes = [self._feasible(axis, examples | self._fixed) for axis in self._axes]
                self._sampled = self._axes
        self.box = (
            np.array([axis.coordinate(axis.low) for axis in self._axes]),
            np.array([axis.coordinate(axis.high) for axis in self._axes]),
        )
        for i in self._shares if self._confined is None else (*self._shares, self._confined):
            self.box[0][i], self.box[1][i] = 0.0, _JOINT_SPAN

    def _tie_weights(self) -> Weights | None:
        """The model's weights, if it has any. The one that takes what remains loses its axis."""
        ends = {axis.name: (axis.low, axis.high) for axis in self._axes}
        ends |= {name: (value, value) for name, value in self._fixed.items()}
        bounds = {name: ends[name] for name, known in self._described.items() if known.weight}
        if not bounds:
            return None
        weights = Weights(bounds)
        self._axes = [axis for axis in self._axes if axis.name not in weights.movable[-1:]]
        return weights

    def _fixed_value(self, axis: _Axis) -> float:
        if axis.name not in self._given:
            raise InputError(f"fix names {axis.name}, but it has no value; give it one")
        value = self._given[axis.name]
        if not axis.low <= value <= axis.high:
            raise InputError(f"{axis.name} is fixed at {value:.10g}, outside its own min and max")
        return value

    def _feasible(self, axis: _Axis, values: dict[str, float]) -> _Axis:
        """The axis, less the end at which the joint constraint fails."""

        def holds(value: float) -> bool:
            limit = self._kind._joint_limit(values | {axis.name: value})
            assert limit is not None
            margin = _JOINT_MARGIN * (limit.high - limit.low)
            return limit.low + margin < values[limit.parameter] < limit.high - margin

        if holds(axis.low) == holds(axis.high):
            return axis
        good, bad = (axis.low, axis.high) if holds(axis.low) else (axis.high, axis.low)
        kept = good
        for _ in range(60):
            middle = (good + bad) / 2
            good, bad = (middle, bad) if holds(middle) else (good, middle)
        return axis._replace(low=min(kept, good), high=max(kept, good))

    def _room(self, axis: _Axis, values: Mapping[str, float]) -> tuple[float, float]:
        limit = self._kind._joint_limit(values)
        assert limit is not None
        margin = _JOINT_MARGIN * (limit.high - limit.low)
        return max(axis.low, limit.low + margin), min(axis.high, limit.high - margin)

    def models(self, point: list[float], bumps: Sequence[float] = ()) -> list[Model]:
        """The model at a point, and then with each coordinate bumped in turn.

        Raises `InputError` where a joint constraint fails.
        """
        if self._attributes is not None:
            return self._plain_models(self._attributes, point, bumps)
        values = self._values(point)
        models = [self._model(values, point)]
        for i, bump in enumerate(bumps):
            bumped = point.copy()
            bumped[i] += bump
            axis = self._axes[i]
            models.append(self._model(values | {axis.name: axis.value(bumped[i])}, bumped))
        return models

    def _plain_models(
        self, attributes: list[str], point: list[float], bumps: Sequence[float]
    ) -> list[Model]:
        """`models`, where the box is all that binds: once one has been checked, none need be."""
        self._checked = self._checked or self._model(self._values(point), point).__dict__
        axes, stored = self._axes, self._checked.copy()
        stored.update(zip(attributes, map(_Axis.value, axes, point, strict=True), strict=True))
        moved = [stored | {attributes[i]: axes[i].value(point[i] + h)} for i, h in enumerate(bumps)]
        models = []
        for each in (stored, *moved):
            models.append(model := object.__new__(self._kind))
            object.__setattr__(model, "__dict__", each)
        return models

    def _values(self, point: Iterable[float]) -> dict[str, float]:
        return {a.name: a.value(x) for a, x in zip(self._axes, point, strict=True)} | self._fixed

    def _model(self, values: dict[str, float], point: list[float]) -> Model:
        if self._confined is not None:
            axis = self._axes[self._confined]
            low, high = self._room(axis, values)
            share = point[self._confined] / _JOINT_SPAN
            values[axis.name] = min(max((1 - share) * low + share * high, axis.low), axis.high)
        if self._weights is not None:
            values |= self._weights.values([point[i] / _JOINT_SPAN for i in self._shares])
        return self._kind.from_parameters(values)

    def _point(self, values: Mapping[str, float]) -> Floats:
        point = np.array([axis.coordinate(values[axis.name]) for axis in self._axes])
        if self._confined is not None:
            axis = self._axes[self._confined]
            low, high = self._room(axis, self._values(point))
            share = (values[axis.name] - low) / (high - low) if high > low else 0.5
            point[self._confined] = _JOINT_SPAN * min(max(share, 0.02), 0.98)
        if self._weights is not None:
            point[self._shares] = _JOINT_SPAN * np.array(self._weights.shares(values))
        return point

    def given_start(self, vol: float) -> Floats | None:
        """The user's starting values, completed with typical ones; None if there are none."""
        if not self._given.keys() & self.free:
            return None
        return self._point(self._typical([[0.5] * len(self._sampled)], vol)[0] | self._given)

    def starts(self, count: int, vol: float) -> list[Floats]:
        """Evenly spread typical points, for quotes near this volatility. There is no randomness."""
        # An additive recurrence on the root of x^(d+1) = x + 1 fills a cube of any dimension d.
        ratio = 2.0
        for _ in range(30):
            ratio = (1 + ratio) ** (1 / (len(self._sampled) + 1))
        strides = ratio ** -np.arange(1.0, len(self._sampled) + 1)
        cube = (0.5 + np.arange(count)[:, None] * strides) % 1
        return [self._point(values) for values in self._typical(cube.tolist(), vol)]

    def _typical(self, cube: list[list[float]], vol: float) -> list[dict[str, float]]:
        """The parameters at each row of shares of their typical ranges."""
        rows: list[dict[str, float]] = [{} for _ in cube]
        for i, axis in enumerate(self._sampled):
            parameter = self._described[axis.name]
            scale = (vol / 0.2) ** parameter.vol_power
            low = max(parameter.typical[0] * scale, axis.low)
            high = min(parameter.typical[1] * scale, axis.high)
            if low >= high:  # the bounds rule out what is typical
                low, high = axis.low, axis.high
            for values, shares in zip(rows, cube, strict=True):
                share = shares[i]
                values[axis.name] = (
                    low * (high / low) ** share if low > 0 else low + share * (high - low)
                )
        return rows


def _plain_attributes(kind: type[Model], names: list[str]) -> list[str] | None:
    """Where a model keeps these parameters, if it only stores them and checks each alone."""
    hooks = {"__post_init__", "from_parameters", "_joint_limit"}
    if any(hooks & vars(base).keys() for base in kind.__mro__ if base is not Model):
        return None
    attributes = {field.name.removesuffix("_"): field.name for field in dataclasses.fields(kind)}
    return [attributes[name] for name in names]


def _axis(
    name: str, parameter: Parameter, given: float | None, bounds: tuple[float | None, float | None]
) -> _Axis:
    """A parameter's range. The default bounds give way to a given value and to the user's own."""
    domain = parameter.domain
    least, most = (
        # A bound on an open end of the domain, such as min eta2 = 0, asks for nothing new.
        None
        if bound is None or (bound == end and not domain.least <= bound <= domain.most)
        else domain.check(f"{side} {name}", bound)
        for side, bound, end in zip(("min", "max"), bounds, (domain.low, domain.high), strict=True)
    )
    if least is not None and most is not None and least > most:
        raise InputError(f"min {name} = {least:.10g} is above max {name} = {most:.10g}")
    low, high = parameter.search
    if given is not None:
        low, high = min(low, given), max(high, given)
    if least is not None:
        low, high = least, high if least < high else min(least + abs(least), domain.most)
    if most is not None:
        high = most
        if least is None and low >= most:
            low = max(most - 0.9 * abs(most), (most + domain.least) / 2)
    return _Axis(name, low, high, 0.0 if low > 0 else parameter.typical[1] - parameter.typical[0])
