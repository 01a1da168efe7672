"""The log price, by continuous piecewise polynomials on elements of uneven width.

A function is known by its values at the nodes, or by its `load`: its integral against each basis
function. A load can be had exactly for a function with a kink or a jump, so the order stays high.
"""

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.numerics.mesh import gauss_rule

DEGREE = 4


# Lobatto's nodes on [0, 1] and their weights. Column i of POWERS is basis function i, in powers.
NODES = 0.5 + 0.5 * math.sqrt(3 / 7) * np.array([-math.sqrt(7 / 3), -1, 0, 1, math.sqrt(7 / 3)])
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
POWERS = np.ascontiguousarray(np.linalg.inv(np.vander(NODES, increasing=True)))

_POINTS, _POINT_WEIGHTS = gauss_rule(8)
_JUMP_RULE = gauss_rule(24)
_JUMP_REACH = 6.5  # standard deviations


def shapes(shares: Floats, order: int = 0) -> Floats:
    """An element's basis functions, or a derivative, along a new last axis."""
    powers = polynomial.polyder(POWERS, order) if order else POWERS
    table = np.vander(shares.ravel(), len(powers), increasing=True) @ powers
    return np.asarray(table.reshape(*shares.shape, DEGREE + 1))


MASS, SLOPE, STIFFNESS = (
    (shapes(_POINTS, test).T * _POINT_WEIGHTS) @ shapes(_POINTS, trial)
    for test, trial in ((0, 0), (0, 1), (1, 1))
)


class PriceGrid:
    """Elements between edges. With an end that is `closed`, functions are 0 there and beyond;
    otherwise they are flat beyond it."""

    def __init__(self, edges: Floats, closed: tuple[bool, bool] = (False, False)) -> None:
        self.edges, self.widths, self.closed = edges, np.diff(edges), closed
        self.size = DEGREE * self.widths.size + 1
        # Row e holds the numbers of element e's nodes.
        self._members = DEGREE * np.arange(self.widths.size)[:, None] + np.arange(DEGREE + 1)
        self.nodes = np.append(edges[:-1, None] + self.widths[:, None] * NODES[:-1], edges[-1])

    def assembled(self, local: Floats, factors: Floats) -> Floats:
        """The matrix to which each element adds its factor times the local one."""
        cells = self.size * self._members[:, :, None] + self._members[:, None, :]
        totals = np.bincount(cells.ravel(), (factors[:, None, None] * local).ravel())
        return np.asarray(totals, dtype=np.float64).reshape(self.size, self.size)

    @cached_property
    def mass(self) -> Floats:
        """The matrix that turns values into a load."""
        return self.assembled(MASS, self.widths)

    def reader(self, points: Floats, order: int = 0) -> Floats:
        """The matrix that gives a function's value at the points, or a derivative."""
        rows = np.zeros((points.size, self.size))
        np.put_along_axis(rows, *self._basis_at(points, order), axis=1)
        return rows

    def read(self, values: Floats, points: Floats, order: int = 0) -> Floats:
        """A function's value at the points, or a derivative."""
        members, basis = self._basis_at(points, order)
        return np.asarray((values[members] * basis).sum(axis=-1))

    def _basis_at(self, points: Floats, order: int) -> tuple[Indices, Floats]:
        elements = np.searchsorted(self.edges[1:-1], points)
        widths = self.widths[elements]
        basis = shapes((points - self.edges[elements]) / widths, order)
        return self._members[elements], basis / widths[..., None] ** order

    def integrals(self, values: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The integrals over each interval of the function, and of exp(x) times it."""
        left, right = (
            bound[:, None].clip(self.edges[:-1], self.edges[1:]) for bound in (starts, ends)
        )
        lengths = np.maximum(right - left, 0.0)[..., None]
        x = left[..., None] + lengths * _POINTS
        basis = shapes((x - self.edges[:-1, None]) / self.widths[:, None])
        terms = np.einsum("cepi,ei->cep", basis, values[self._members]) * lengths * _POINT_WEIGHTS
        return terms.sum(axis=(1, 2)), (terms * np.exp(np.minimum(x, 300.0))).sum(axis=(1, 2))

    def after_jump(self, mean: float, vol: float) -> Floats:
        """The matrix that gives the load of E[f(x + a normal jump)] from the values of f."""
        edges, vol = self.edges, max(vol, 1e-9)
        # A narrow jump copies each edge to another place, so the outer integral breaks there too.
        cuts = np.unique(np.append(edges, (edges - mean).clip(edges[0], edges[-1])))
        x = (cuts[:-1, None] + np.diff(cuts)[:, None] * _POINTS).ravel()
        reach = ((edges - x[:, None] - mean) / vol).clip(-_JUMP_REACH, _JUMP_REACH)
        point, element = np.nonzero(np.diff(reach))
        spans = np.diff(reach)[point, element, None]
        z = reach[point, element, None] + spans * _JUMP_RULE[0]
        chances = np.exp(-0.5 * z * z) * spans * _JUMP_RULE[1] / math.sqrt(2 * math.pi)
        shares = ((x[point] + mean - edges[element])[:, None] + vol * z) / self.widths[
            element, None
        ]
        moments = np.empty((point.size, DEGREE + 1))
        for power in range(DEGREE + 1):
            moments[:, power], chances = chances.sum(axis=1), chances * shares
        landed = np.zeros((x.size, self.size))
        np.add.at(landed, (point[:, None], self._members[element]), moments @ POWERS)
        beyond = 0.5 * np.vectorize(math.erfc)(reach[:, [0, -1]] * [-1, 1] / math.sqrt(2))
        landed[:, [0, -1]] += beyond
        landed /= landed.sum(axis=1, keepdims=True)
        landed[:, [0, -1]] *= np.logical_not(self.closed)
        weights = (np.diff(cuts)[:, None] * _POINT_WEIGHTS).ravel()
        return np.asarray((self.reader(x).T * weights) @ landed)
