"""The parts of a market that go beyond a spot, a flat rate and a flat yield.

An engine names those that it takes, and is never given a contract whose life holds another. So
a new part of the market is added here, and every engine refuses it until it is taught to take it.
"""

from enum import IntFlag


class Feature(IntFlag):
    """A set of such parts. Quoted forwards are a curve of yields."""

    RATE_CURVE = 1
    YIELD_CURVE = 2
    CASH_DIVIDENDS = 4


FLAT = Feature(0)
CURVES = Feature.RATE_CURVE | Feature.YIELD_CURVE
CURVES_AND_CASH = CURVES | Feature.CASH_DIVIDENDS
