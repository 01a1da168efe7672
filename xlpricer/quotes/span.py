"""The strikes and expiries that quotes span. Beyond them a fitted model is only extrapolating."""

import math
from typing import NamedTuple

import numpy as np

from xlpricer.numerics.compiler import Floats

_MOST_BANDS = 8  # so that a fit stays short
_ALIKE = 0.1  # the share of a band that may be unquoted at an expiry, for no cost


class Band(NamedTuple):
    """The lowest and the highest strike quoted since the band before, up to an expiry in years."""

    expiry: float
    lowest: float
    highest: float


def strike_bands(expiries: Floats, strikes: Floats) -> list[Band]:
    """A few bands in order of time. Neighbouring expiries with like strikes share one."""
    times, places = np.unique(expiries, return_inverse=True)
    lows, highs = np.full(times.size, math.inf), np.zeros(times.size)
    np.minimum.at(lows, places, strikes)
    np.maximum.at(highs, places, strikes)
    # A group holds the places of its expiries. Each costs the share that it leaves unquoted.
    groups = [[i] for i in range(times.size)]

    def cost(group: list[int]) -> float:
        width = math.log(highs[group].max() / lows[group].min())
        return float(np.sum(1 - np.log(highs[group] / lows[group]) / width)) if width else 0.0

    def rise(i: int) -> float:
        return cost(groups[i] + groups[i + 1]) - cost(groups[i]) - cost(groups[i + 1])

    rises = [rise(i) for i in range(len(groups) - 1)]
    while rises and (len(groups) > _MOST_BANDS or min(rises) <= _ALIKE):
        i = rises.index(min(rises))
        groups[i : i + 2] = [groups[i] + groups[i + 1]]
        del rises[i]
        for near in {max(i - 1, 0), min(i, len(rises) - 1)} if rises else ():
            rises[near] = rise(near)
    return [Band(*map(float, (times[g[-1]], lows[g].min(), highs[g].max()))) for g in groups]
