"""Euler inversion of a Laplace transform: a trapezoidal Bromwich sum with binomial averaging.

With `split` nodes to each half period, the trapezoidal rule adds exp(-damping) f((2 split + 1) T),
and rounding grows by exp(damping / (2 split)). So more nodes buy more digits.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlpricer.numerics.compiler import Floats, Indices
from xlpricer.numerics.vector_math import EPSILON

type Complexes = NDArray[np.complex128]


class Rule(NamedTuple):
    """A function is about weights @ (turns * its transform at the nodes).real.

    The first row of weights uses all the terms. The others stop earlier, to show convergence.
    """

    nodes: Complexes
    turns: Complexes
    weights: Floats


# Applies a rule to the functions wanted. For each it gives the sum for each row of weights, then
# the root sum of squares of the first sum's terms before any of their parts cancel.
type Summer = Callable[[Rule, Indices], Floats]

_AVERAGED = 14
_FIRST_TERMS, _MOST_TERMS = 48, 12288
# Each split, with the damping at which its two errors balance in double precision.
_RULES = ((1, 25.0), (2, 31.0), (5, 36.0))


class Inverse(NamedTuple):
    """Values, error estimates, and the most nodes that any of them took."""

    values: Floats
    errors: Floats
    nodes: int


def invert(summer: Summer, time: float, growth: float, bounds: Floats, aims: Floats) -> Inverse:
    """Functions at one time, each to an absolute aim if double precision allows.

    Each must stay within about (its bound + its value) times exp(growth t).
    """
    values, errors = np.zeros(aims.size), np.full(aims.size, np.inf)
    scale, terms, most = math.exp(growth * time), _FIRST_TERMS, 0
    inexact = np.ones(aims.size, dtype=bool)
    for split, damping in _RULES:
        waiting = np.flatnonzero(inexact)
        while waiting.size:
            nodes, turns, weights = _euler_rule(terms, split, damping)
            sums = summer(Rule(nodes / time + growth, turns, weights * (scale / time)), waiting)
            truncation = np.abs(sums[:, 1:-1] - sums[:, :1]).max(axis=1)
            later = scale * bounds[waiting] + (2 * split + 1) * np.abs(sums[:, 0])
            floor = math.exp(-damping) * later + 4 * EPSILON * sums[:, -1]
            values[waiting], errors[waiting] = sums[:, 0], truncation + floor
            inexact[waiting] = floor > 0.4 * aims[waiting]
            waiting = waiting[truncation > np.maximum(0.1 * aims[waiting], floor)]
            most = max(most, nodes.size)
            if waiting.size and 2 * terms * split > _MOST_TERMS:
                inexact[waiting] = False
                break
            terms *= 2 if waiting.size else 1
    return Inverse(values, np.where(np.isnan(errors), np.inf, errors), most)


@functools.cache
def _euler_rule(terms: int, split: int, damping: float) -> Rule:
    """The rule for a time of 1."""
    binomial = np.array([math.comb(_AVERAGED, j) for j in range(_AVERAGED + 1)]) / 2**_AVERAGED
    taper = np.cumsum(binomial[::-1])[::-1]
    stops = (terms, 3 * terms // 4, terms // 2)
    shares = np.zeros((len(stops), terms + taper.size))
    for row, stop in zip(shares, stops, strict=True):
        row[:stop] = 1.0
        row[stop : stop + taper.size] = taper
    shares[:, 1::2] *= -1.0
    weights = np.repeat(shares, split, axis=1) * (math.exp(damping / (2 * split)) / split)
    weights[:, 0] /= 2
    counts = np.arange(weights.shape[1])
    nodes = ((counts * 2j * math.pi + damping) / (2 * split)).astype(np.complex128)
    return Rule(nodes, np.exp(1j * math.pi * (counts % split) / split), weights)
