"""Solutions of a complex system in which each element couples all the nodes that it holds.

It is Gaussian elimination, from the lowest element up. The system is the mass matrix plus a
dissipative operator, so it needs no pivoting. A vector is in `groups` of four real parts and then
four imaginary parts, and a matrix in `tiles` of four such groups, to suit the registers.
The unknown is a row vector, so matrices are held transposed.
"""

import numpy as np
from numpy.typing import NDArray

from xlpricer.engines.heston_pde.price_grid import DEGREE
from xlpricer.numerics.compiler import Floats, inlined, kernel, subroutine
from xlpricer.numerics.lanes import WIDTH, load, splat, store

_GROUP = 2 * WIDTH
_TILE = WIDTH * _GROUP
_PENALTY = 1e40  # on the diagonal, it holds an unknown at 0


class Resolvent:
    """Element e's matrix is the sum over three k of the Kronecker products of `in_price[e, k]` and
    `in_variance[k]`. The size of the latter is a multiple of four."""

    def __init__(
        self, in_price: Floats, in_variance: NDArray[np.complex128], closed: tuple[bool, bool]
    ) -> None:
        side = in_variance.shape[1] // WIDTH
        parts = np.array([in_variance.real, in_variance.imag])
        tiles = parts.reshape(2, 3, side, WIDTH, side, WIDTH).transpose(1, 4, 2, 5, 0, 3)
        self._factors = np.empty((len(in_price), (DEGREE + 1) * side, (DEGREE + 1) * side, _TILE))
        tiles = np.ascontiguousarray(tiles).reshape(3, side, side, _TILE)
        _factor(np.ascontiguousarray(in_price), tiles, *closed, self._factors)

    def solve(self, loads: Floats) -> Floats:
        """Rows of the real and the imaginary part, from a load with one such row or both."""
        return _solve(self._factors, loads)


@kernel
def _factor(
    in_price: Floats, in_variance: Floats, closed_below: bool, closed_above: bool, factors: Floats
) -> None:
    """Each element's lower factor, its upper one without the unit diagonal, and on the diagonal
    minus the inverses of the pivot tiles. What is left at its top node passes to the next."""
    elements, whole, side = len(factors), factors.shape[1], in_variance.shape[1]
    own, spare = whole - side, np.empty((1, 1, 1, _TILE * whole))
    for e in range(elements):
        for i in range(whole):
            for k in range(whole):
                row, column = i // side, k // side
                a, b, c = (
                    in_price[e, 0, column, row],
                    in_price[e, 1, column, row],
                    in_price[e, 2, column, row],
                )
                m, n = i % side, k % side
                for t in range(_TILE):
                    factors[e, i, k, t] = (
                        a * in_variance[0, m, n, t]
                        + b * in_variance[1, m, n, t]
                        + c * in_variance[2, m, n, t]
                    )
                if e > 0 and row == 0 and column == 0:
                    for t in range(_TILE):
                        factors[e, i, k, t] += factors[e - 1, own + i, own + k, t]
        pivots = whole if e == elements - 1 else own
        for i in range(whole):
            if (closed_below and e == 0 and i < side) or (closed_above and own <= i < pivots):
                for r in range(WIDTH):
                    factors[e, i, i, r * (_GROUP + 1)] += _PENALTY
            start = (e * whole + i) * whole * _TILE
            for p in range(min(i, pivots)):
                upper = ((e * whole + p) * whole + p + 1) * _TILE
                for r in range(WIDTH):
                    at = start + p * _TILE + r * _GROUP
                    _subtract(
                        factors, at + _TILE, _TILE, factors, at, factors, upper, whole - p - 1
                    )
            if i < pivots:
                _invert(factors[e, i, i])
                pivot, count = start + i * _TILE, whole - i - 1
                for t in range(0, count * _TILE, WIDTH):
                    store(spare, t, load(factors, pivot + _TILE + t))
                    store(factors, pivot + _TILE + t, splat(0.0))
                for r in range(WIDTH):
                    at = pivot + r * _GROUP
                    _subtract(factors, at + _TILE, _TILE, factors, at, spare, 0, count)


@kernel
def _solve(factors: Floats, loads: Floats) -> Floats:
    elements, whole = len(factors), factors.shape[1]
    own, size = whole // (DEGREE + 1) * DEGREE, loads.shape[1]
    x, spare = np.zeros((1, 1, 1, 2 * size)), np.empty((1, 1, 1, _GROUP))
    for part in range(len(loads)):
        for t in range(0, size, WIDTH):
            store(x, 2 * t + part * WIDTH, load(loads, part * size + t))
    for e in range(elements):
        for p in range(whole if e == elements - 1 else own):
            at, upper = (e * own + p) * _GROUP, ((e * whole + p) * whole + p + 1) * _TILE
            _subtract(x, at + _GROUP, _GROUP, x, at, factors, upper, whole - p - 1)
    for e in range(elements - 1, -1, -1):
        pivots = whole if e == elements - 1 else own
        for p in range(whole - 1, -1, -1):
            at, lower = (e * own + p) * _GROUP, (e * whole + p) * whole * _TILE
            if p < pivots:
                for t in range(0, _GROUP, WIDTH):
                    store(spare, t, load(x, at + t))
                    store(x, at + t, splat(0.0))
                _subtract(x, at, _GROUP, spare, 0, factors, lower + p * _TILE, 1)
            _subtract(x, e * own * _GROUP, _GROUP, x, at, factors, lower, min(p, pivots))
    found = np.empty((2, size))
    for part in range(2):
        for t in range(0, size, WIDTH):
            store(found, part * size + t, load(x, 2 * t + part * WIDTH))
    return found


@inlined
def _subtract(
    target: Floats, to: int, stride: int, source: Floats, at: int, tiles: Floats, first: int,
    count: int,
) -> None:  # fmt: skip
    """Take the source's group times each of a row of tiles from the target's groups."""
    flat = source.flat
    a0, a1, a2, a3 = splat(flat[at]), splat(flat[at + 1]), splat(flat[at + 2]), splat(flat[at + 3])
    b0, b1, b2, b3 = (
        splat(flat[at + 4]), splat(flat[at + 5]), splat(flat[at + 6]), splat(flat[at + 7])
    )  # fmt: skip
    for n in range(count):
        t, place = first + n * _TILE, to + n * stride
        c0, d0, c1, d1 = load(tiles, t), load(tiles, t + 4), load(tiles, t + 8), load(tiles, t + 12)
        t += 16
        c2, d2, c3, d3 = load(tiles, t), load(tiles, t + 4), load(tiles, t + 8), load(tiles, t + 12)
        real = load(target, place) - a0 * c0 - a1 * c1 - a2 * c2 - a3 * c3
        imag = load(target, place + 4) - a0 * d0 - a1 * d1 - a2 * d2 - a3 * d3
        store(target, place, real + (b0 * d0 + b1 * d1 + b2 * d2 + b3 * d3))
        store(target, place + 4, imag - (b0 * c0 + b1 * c1 + b2 * c2 + b3 * c3))


@subroutine
def _invert(tile: Floats) -> None:
    """Replace a tile by minus its inverse, by sweeping each pivot in turn."""
    for p in range(WIDTH):
        row = p * _GROUP
        a, b = tile[row + p], tile[row + WIDTH + p]
        inverse = complex(a / (a * a + b * b), -b / (a * a + b * b))
        tile[row + p], tile[row + WIDTH + p] = -1.0, 0.0
        for k in range(row, row + WIDTH):
            value = complex(tile[k], tile[k + WIDTH]) * inverse
            tile[k], tile[k + WIDTH] = value.real, value.imag
        for other in range(0, _TILE, _GROUP):
            if other != row:
                factor = complex(tile[other + p], tile[other + WIDTH + p])
                tile[other + p] = tile[other + WIDTH + p] = 0.0
                for k in range(WIDTH):
                    value = factor * complex(tile[row + k], tile[row + WIDTH + k])
                    tile[other + k] -= value.real
                    tile[other + WIDTH + k] -= value.imag
