"""What the market does between one time and the next.

A step has three sizes that a flat market would tie together: how long the model runs, how much the
forward grows, and how much money is discounted. Engines that go from date to date take all three
from here, and never work one out from another.
"""

import numpy as np

from xlpricer.market.market import Market
from xlpricer.market.packed import zero_rates
from xlpricer.numerics.compiler import Floats, kernel

# The rows of a table of steps: the model's years, ln(forward growth) and ln(discount factor).
DURATION, CARRY, LOG_DISCOUNT = range(3)


def steps_between(market: Market, times: Floats, start: float = 0.0) -> Floats:
    """The table of steps from the start to each time in turn. It leaves cash dividends out."""
    return table_of_steps(market._packed(np.append(start, times)), times, float(start))


def pillars_before(market: Market, years: float) -> Floats:
    """The times before this one at which forward rates may jump. In between, they are linear."""
    packed = market._packed()
    times = packed[2 : 2 + int(packed[1])]
    return times[times < years]


@kernel
def table_of_steps(market: Floats, times: Floats, start: float) -> Floats:
    """`steps_between` in a packed market."""
    steps = np.empty((3, times.size))
    rate, dividend = zero_rates(market, start)
    for j in range(times.size):
        end, (end_rate, end_dividend) = times[j], zero_rates(market, times[j])
        steps[DURATION, j], steps[LOG_DISCOUNT, j] = end - start, rate * start - end_rate * end
        steps[CARRY, j] = dividend * start - end_dividend * end - steps[LOG_DISCOUNT, j]
        start, rate, dividend = end, end_rate, end_dividend
    return steps
