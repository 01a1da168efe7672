"""A market as kernels read it, from the one array that `Market._packed` makes."""

import math

import numpy as np

from xlpricer.numerics.compiler import Floats, kernel, subroutine


@kernel
def forwards_and_discounts(market: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The forward and the discount factor for each time, in a packed market."""
    forwards, discounts = np.empty(times.size), np.empty(times.size)
    first_dividend = 2 + 3 * int(market[1])
    for i in range(times.size):
        time = times[i]
        if i > 0 and time == times[i - 1]:
            forwards[i], discounts[i] = forwards[i - 1], discounts[i - 1]
            continue
        risky = market[0]
        for j in range(first_dividend, market.size, 2):
            if market[j] <= time:
                rate, dividend = zero_rates(market, market[j])
                risky -= market[j + 1] * math.exp((dividend - rate) * market[j])
        rate, dividend = zero_rates(market, time)
        forwards[i] = risky * math.exp((rate - dividend) * time)
        discounts[i] = math.exp(-rate * time)
    return forwards, discounts


@subroutine
def zero_rates(market: Floats, time: float) -> tuple[float, float]:
    """The rate and the dividend yield up to a time, in a packed market."""
    pillars, left = int(market[1]), 2
    right = pillars + 1
    while left < right:  # to the last pillar that is not after the time
        middle = (left + right + 1) // 2
        if market[middle] <= time:
            left = middle
        else:
            right = middle - 1
    rate, dividend = market[left + pillars], market[left + 2 * pillars]
    if left <= pillars:
        share = (time - market[left]) / (market[left + 1] - market[left])
        rate += share * (market[left + pillars + 1] - rate)
        dividend += share * (market[left + 2 * pillars + 1] - dividend)
    return rate, dividend
