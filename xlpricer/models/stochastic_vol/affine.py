"""Affine jump-diffusions (Duffie, Pan and Singleton), with factors v1, v2, ... that stay positive.

    dv_i = (kappa_i (theta_i - v_i) + sum of feed_i_j v_j) dt + xi_i sqrt(v_i) dW_i + jumps

The log price has the variance sigma^2 + sum of loading_i v_i, whose part i is correlated with W_i
by rho_i. Jumps of kind k come at the rate lambda_k + sum of lambda_k_v_i v_i. Each adds to v_i an
exponential with mean jump_size_k_v_i, and to the log price jump_slope_k_v_i times that, and a
normal. In this form the model is admissible when each coefficient is in its domain.
"""

import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from xlpricer.domains import Domain
from xlpricer.errors import InputError
from xlpricer.models.base import Model, Parameter, parameters_of
from xlpricer.models.law import Coefficients
from xlpricer.models.levy.black_scholes import DIFFUSION_VOL
from xlpricer.models.stochastic_vol.affine_law import LAW, packed
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.numerics.compiler import Floats

MOST_FACTORS = MOST_JUMPS = 4

_OF_FACTOR = {"v": "v0", "kappa": "kappa", "theta": "theta", "xi": "xi", "rho": "rho"}
_OF_JUMP = ("lambda", "jump_mean", "jump_vol")
_POSITIVE = "a negative one could take a factor or an intensity below 0"
# The template, and what calibration fits when no coefficient is named: the paper's simultaneous
# jumps in price and variance.
_EXAMPLE = (*(f"{stem}1" for stem in (*_OF_FACTOR, *_OF_JUMP)), "jump_size1_v1")


class System(NamedTuple):
    """The coefficients as arrays. `factors` has a row of v, kappa, theta, xi, rho and loading for
    each; `jumps` one of lambda, jump_mean, jump_vol and the price's mean relative jump. The last
    three have a row for each kind of jump and a column for each factor."""

    sigma: float
    factors: Floats
    feeds: Floats
    jumps: Floats
    intensities: Floats
    sizes: Floats
    slopes: Floats


class _Row(NamedTuple):
    """A coefficient: its place in a `System`, and the factors and kind of jump that it implies."""

    parameter: Parameter
    array: str
    place: tuple[int, int]
    factors: int = 0
    jumps: int = 0
    is_core: bool = False  # every factor or kind of jump has it


def _rows() -> dict[str, _Row]:
    bates = {name: replace(known, aliases=()) for name, known in parameters_of(Bates).items()}
    loading = Parameter("variance of the price per unit of the factor; 1 if not given",
        Domain(0, 1e4, "[]"), 1.0, (0.0, 10.0), (0.2, 1.5))  # fmt: skip
    feed = Parameter("drift of the first factor per unit of the second",
        Domain(0, 1e4, "[]", remedy=_POSITIVE), 0.0, (0.0, 100.0), (0.1, 2.0))  # fmt: skip
    by_factor = {
        ("lambda", "intensities"): Parameter("jumps per year per unit of the factor",
            Domain(0, 1e6, "[]", remedy=_POSITIVE), 0.0, (0.0, 1e3), (1.0, 30.0), -2),
        ("jump_size", "sizes"): Parameter("mean of the factor's exponential jump",
            Domain(0, 1e3, "[]", remedy=_POSITIVE), 0.05, (1e-4, 5.0), (0.01, 0.1), 2),
        ("jump_slope", "slopes"): Parameter("log jump of the price per unit of the factor's jump",
            Domain(-1e3, 1e3), 0.0, (-20.0, 20.0), (-2.0, 0.5)),
    }  # fmt: skip
    rows = {"sigma": _Row(replace(DIFFUSION_VOL, aliases=()), "sigma", (0, 0))}
    for i in range(MOST_FACTORS):
        for column, (stem, like) in enumerate(_OF_FACTOR.items()):
            rows[f"{stem}{i + 1}"] = _Row(bates[like], "factors", (i, column), i + 1, is_core=True)
        rows[f"loading{i + 1}"] = _Row(loading, "factors", (i, 5), i + 1)
        for j in set(range(MOST_FACTORS)) - {i}:
            rows[f"feed{i + 1}_{j + 1}"] = _Row(feed, "feeds", (i, j), max(i, j) + 1)
    for k in range(MOST_JUMPS):
        for column, stem in enumerate(_OF_JUMP):
            rows[f"{stem}{k + 1}"] = _Row(bates[stem], "jumps", (k, column), 0, k + 1, is_core=True)
        for (stem, array), parameter in by_factor.items():
            for i in range(MOST_FACTORS):
                rows[f"{stem}{k + 1}_v{i + 1}"] = _Row(parameter, array, (k, i), i + 1, k + 1)
    return rows


_ROWS = _rows()


@dataclass(frozen=True, init=False)
class Affine(Model):
    """An affine jump-diffusion, from its coefficients under their worksheet names.

    `Affine(v1=0.04, kappa1=1.5, theta1=0.04, xi1=0.5, rho1=-0.7)` is Heston's model.
    """

    coefficients: tuple[tuple[str, float], ...]

    name = "affine"
    _aliases = ("ajd", "affine jump diffusion", "duffie pan singleton")
    _law = LAW
    _local_searches = 8

    def __init__(
        self, coefficients: Mapping[str, float] | Collection[tuple[str, float]] = (), **named: float
    ) -> None:
        given = dict(coefficients) | named
        self._check_names(given)
        self.__dict__["coefficients"] = tuple(
            (name, parameter.domain.check(name, given[name]))
            for name, parameter in self._parameters_for(given).items()
        )
        values = self.parameters
        for name, slope in values.items():
            size = name.replace("jump_slope", "jump_size")
            if size == name:
                continue
            if slope and size not in values:
                raise InputError(f"{name} would be ignored without {size}; give that, or clear it")
            if slope * values.get(size, 0.0) >= 1:
                raise InputError(
                    f"{name} = {slope:.10g} is not allowed: it must be below 1 / {size} = "
                    f"{1 / values[size]:.10g}, or the price has no finite forward"
                )
        # Vega moves the factors that are the price's variance, or else sigma.
        loaded = [i for i in range(1, _counts(values)[0] + 1) if values.get(f"loading{i}", 1.0)]
        self.__dict__["_variances"] = tuple(f"{s}{i}" for i in loaded for s in ("v", "theta"))

    @property
    def parameters(self) -> dict[str, float]:
        """The coefficients, under their worksheet names."""
        return dict(self.coefficients)

    @classmethod
    def from_parameters(cls, values: Mapping[str, float]) -> Self:
        """The model from coefficients under their worksheet names."""
        return cls(values)

    @classmethod
    def _all_parameters(cls) -> dict[str, Parameter]:
        return {n: replace(row.parameter, optional=n not in _EXAMPLE) for n, row in _ROWS.items()}

    @classmethod
    def _parameters_for(cls, names: Collection[str]) -> dict[str, Parameter]:
        return _described_for(frozenset(names))

    def _system(self) -> System:
        """The coefficients as arrays, less the kinds of jump that never come."""
        n, m = _counts(self.parameters)
        shapes = ((1, 1), (n, 6), (n, n), (m, 4), (m, n), (m, n), (m, n))
        arrays = dict(zip(System._fields, map(np.zeros, shapes), strict=True))
        arrays["factors"][:, 5] = 1.0
        for name, value in self.coefficients:
            arrays[_ROWS[name].array][_ROWS[name].place] = value
        sigma, factors, feeds, *of_jumps = arrays.values()
        jumps, intensities, sizes, slopes = of_jumps
        comes = []
        for k, (rate, mean, vol, _) in enumerate(jumps.tolist()):
            from_factors = sum(math.log1p(-tilt) for tilt in (sizes[k] * slopes[k]).tolist())
            jumps[k, 3] = math.expm1(mean + vol * vol / 2 - from_factors)
            if rate or intensities[k].any():
                comes.append(k)
        if len(comes) < m:
            of_jumps = [array[comes] for array in of_jumps]
        return System(float(sigma[0, 0]), factors, feeds, *of_jumps)

    def _coefficients(self) -> Coefficients:
        # A kind of jump may come to life in a bump, and bumped models must be of one length.
        return packed(*self._system(), room=_counts(self.parameters)[1])


def _counts(names: Collection[str]) -> tuple[int, int]:
    """How many factors and kinds of jump these names imply."""
    rows = [_ROWS[name] for name in names if name in _ROWS]
    return max((r.factors for r in rows), default=0), max((r.jumps for r in rows), default=0)


@functools.lru_cache(maxsize=256)
def _described_for(names: frozenset[str]) -> dict[str, Parameter]:
    if names.isdisjoint(_ROWS):
        names = frozenset(_EXAMPLE)
    factors, jumps = _counts(names)
    return {
        name: row.parameter
        for name, row in _ROWS.items()
        if name in names or (row.is_core and row.factors <= factors and row.jumps <= jumps)
    }
