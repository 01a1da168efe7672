"""Early exercise and barriers under Heston and Bates, by a recursion in log price and variance.

The value is a polynomial in a stretched variance, and a piecewise quartic in the log price on
elements that crowd where it turns sharply. A step between dates is a rational function of the
generator, so it takes a few solutions of a block-banded system.
"""
