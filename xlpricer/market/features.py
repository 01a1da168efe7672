"""The parts of a market that go beyond a spot, a flat rate and a flat yield.

An engine names those that it takes, and is never given a contract whose life holds another. So
a new part of the market is added here, and every engine refuses it until it is taught to take it.
"""

from enum import IntFlag


class Feature(IntFlag):
    """A set of such parts. Quoted forwards are a curve of yields.

    Time weights reach most engines only as curves. They are a feature of their own for a style that
    `accrues`, whose engine must then count the calendar's years beside the model's.
    """

    RATE_CURVE = 1
    YIELD_CURVE = 2
    CASH_DIVIDENDS = 4
    TIME_WEIGHTS = 8


FLAT = Feature(0)
CURVES = Feature.RATE_CURVE | Feature.YIELD_CURVE
CURVES_AND_CASH = CURVES | Feature.CASH_DIVIDENDS
CURVES_AND_WEIGHTS = CURVES | Feature.TIME_WEIGHTS
