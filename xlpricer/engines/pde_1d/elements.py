"""Functions of the log price, as a polynomial on each element, which may jump between elements.

A function is an array with a row for each element. The row holds its coefficients in Legendre's
polynomials, scaled to be orthonormal on [0, 1]. `edges` are the elements' rising ends.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.laplace import Complexes
from xlpricer.numerics.mesh import gauss_rule

_POINTS, _WEIGHTS = gauss_rule(32)
_FADED = 36.0  # exp(-this) is lost in rounding
_MOST_TURN = 25.0  # radians of a complex exponential that the rule follows


class Basis(NamedTuple):
    """Integrals over [0, 1] of the basis functions f_i, and their values at its right end."""

    value: Floats  # f_i(1)
    slope: Floats  # f_i'(1)
    advection: Floats  # the integral of f_i f_j', less f_i(1) f_j(1)
    stiffness: Floats  # the integral of f_i' f_j'
    # The slope in s of the integral of f_i(x) f_j(x + s), as its coefficients in s, by first index.
    overlap: Floats


def shapes(shares: Floats, size: int, order: int = 0) -> Floats:
    """The first `size` basis functions, or a derivative of them, along a new last axis."""
    series = legendre.legder(np.diag(np.sqrt(2.0 * np.arange(size) + 1)), order, scl=2)
    return np.asarray(legendre.legvander(2 * shares - 1, len(series) - 1) @ series)


@functools.cache
def basis(size: int) -> Basis:
    """The constants of elements that have this many coefficients."""
    points, weights = gauss_rule(2 * size)
    values, slopes = shapes(points, size), shapes(points, size, 1)
    value, slope = (shapes(np.ones(1), size, order)[0] for order in (0, 1))
    inner = np.outer(1 - points, points)  # a row of x for each shift s
    overlaps = np.einsum(
        "s,x,sxi,sxj->sij",
        1 - points, weights, shapes(inner, size), shapes(inner + points[:, None], size, 1),
    ) - shapes(1 - points, size)[:, :, None] * value  # fmt: skip
    return Basis(
        value,
        slope,
        (values.T * weights) @ slopes - np.outer(value, value),
        (slopes.T * weights) @ slopes,
        np.einsum("s,sk,sij->kij", weights, shapes(points, 2 * size), overlaps),
    )


@kernel
def point_mass(edges: Floats, size: int, point: float, weights: Floats) -> Floats:
    """The density whose integral against u is the weighted sum of u, u' and u'' at a point."""
    element = _element_at(edges, point)
    width = edges[element + 1] - edges[element]
    y = 2.0 * (point - edges[element]) / width - 1.0
    table = np.zeros((size + 1, 3))  # P_i(y) and its derivatives, by Bonnet's recursion
    table[0, 0], table[1, 0], table[1, 1] = 1.0, y, 1.0
    density = np.zeros((edges.size - 1, size))
    for i in range(size):
        for order in range(3):
            if i:
                lower = order * table[i, order - 1] if order else 0.0
                rising = (2 * i + 1) * (y * table[i, order] + lower)
                table[i + 1, order] = (rising - i * table[i - 1, order]) / (i + 1)
            scale = math.sqrt(2 * i + 1) * (2.0 / width) ** order / width
            density[element, i] += weights[order] * scale * table[i, order]
    return density


@subroutine
def fill_exponential_moments(moments: Complexes, rate: complex) -> None:
    """The integral over [0, 1] of each basis function times exp(-rate s), for Re(rate) >= 0."""
    reach = _FADED / max(rate.real, _FADED)
    panels = 1 + int(abs(rate.imag) * reach / _MOST_TURN)
    moments[:] = 0.0
    for panel in range(panels):
        for q in range(_POINTS.size):
            s = (panel + _POINTS[q]) * reach / panels
            weight = _WEIGHTS[q] * reach / panels * np.exp(-rate * s)
            before, now = 0.0, 1.0
            for i in range(moments.size):
                moments[i] += weight * now
                before, now = now, ((2 * i + 1) * (2.0 * s - 1.0) * now - i * before) / (i + 1)
    for i in range(moments.size):
        moments[i] *= math.sqrt(2 * i + 1)


@kernel
def tail_integrals(
    edges: Floats, function: Floats, points: Floats, side: int, power: int
) -> Floats:
    """For each point, the integrals of the function and of exp(power x) times it, in two rows.

    They run from the point to the right if `side` is 1, and to the left if it is -1. `power` is 1
    or -1.
    """
    count = edges.size - 1
    beyond = np.zeros((count + 1, 2))  # from each edge outwards
    for n in range(count):
        e = count - 1 - n if side > 0 else n
        plain, weighted = _integrals(edges, function, e, edges[e], edges[e + 1], power)
        inner, outer = (e, e + 1) if side > 0 else (e + 1, e)
        beyond[inner, 0], beyond[inner, 1] = beyond[outer, 0] + plain, beyond[outer, 1] + weighted
    found = np.empty((2, points.size))
    for j in range(points.size):
        point = min(max(points[j], edges[0]), edges[-1])
        e = _element_at(edges, point)
        outer = e + 1 if side > 0 else e
        start, end = min(point, edges[outer]), max(point, edges[outer])
        plain, weighted = _integrals(edges, function, e, start, end, power)
        found[0, j], found[1, j] = beyond[outer, 0] + plain, beyond[outer, 1] + weighted
    return found


@subroutine
def _element_at(edges: Floats, point: float) -> int:
    return min(max(int(np.searchsorted(edges, point)) - 1, 0), edges.size - 2)


@subroutine
def _integrals(
    edges: Floats, function: Floats, element: int, start: float, end: float, power: int
) -> tuple[float, float]:
    """Both integrals over a part of one element."""
    left, width, row = edges[element], edges[element + 1] - edges[element], function[element]
    plain = _gauss(row, left, width, start, end, 0)
    # In a very wide element the exponential matters only near one end.
    start, end = (max(start, end - _FADED), end) if power > 0 else (start, min(end, start + _FADED))
    return plain, _gauss(row, left, width, start, end, power)


@subroutine
def _gauss(row: Floats, left: float, width: float, start: float, end: float, power: int) -> float:
    x = start + (end - start) * _POINTS
    y = 2.0 * (x - left) / width - 1.0
    total, before, now = np.zeros(y.size), np.zeros(y.size), np.ones(y.size)
    for i in range(row.size):
        coefficient, rising, falling = row[i] * math.sqrt(2 * i + 1), 2 - 1 / (i + 1), i / (i + 1)
        for q in range(y.size):
            total[q] += coefficient * now[q]
            before[q], now[q] = now[q], rising * y[q] * now[q] - falling * before[q]
    result = 0.0
    for q in range(y.size):
        result += _WEIGHTS[q] * total[q] * (math.exp(min(power * x[q], 700.0)) if power else 1.0)
    return result * (end - start)
