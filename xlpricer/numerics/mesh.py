"""Elements of uneven width on a line, and Gauss's rule on one of them."""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from xlpricer.numerics.compiler import Floats

_OFFSETS = np.append(0.0, np.geomspace(0.2, 1e9, 90))  # where widths are sampled, in least widths


@functools.cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Gauss and Legendre's points and weights on [0, 1]."""
    points, weights = legendre.leggauss(count)
    return 0.5 + 0.5 * points, 0.5 * weights


class Zone(NamedTuple):
    """An interval in which elements have at most this width. Beyond it the width may grow by
    `growth` times the distance."""

    start: float
    end: float
    width: float
    growth: float


def graded_edges(breaks: Sequence[float], zones: Sequence[Zone], fineness: float) -> Floats:
    """Edges at each of the rising breaks, and between them `fineness` times as many as the zones
    ask for."""
    start, end, width, growth = np.array(zones).T[:, :, None]
    samples = np.concatenate([start - width * _OFFSETS, end + width * _OFFSETS], axis=None)
    x = np.unique(np.append(samples.clip(breaks[0], breaks[-1]), breaks))
    density = 1 / (width + growth * np.maximum(np.maximum(start - x, x - end), 0)).min(0)
    counted = np.append(0.0, np.cumsum(np.diff(x) * np.sqrt(density[1:] * density[:-1])))
    edges = [np.array(breaks[:1])]
    for stop, (left, right) in zip(
        breaks[1:], pairwise(np.interp(breaks, x, counted)), strict=True
    ):
        count = math.ceil(
            fineness * math.ceil(min(max(right - left, 1), 1e4))
        )  # more at each level
        inner = left + (right - left) / count * np.arange(1, count)
        edges.append(np.append(np.interp(inner, counted, x), stop))
    return np.concatenate(edges)
