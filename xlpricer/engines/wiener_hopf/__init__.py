"""First passage of any Levy process, from the Wiener-Hopf factors of its exponent.

`contours` lays the paths of integration, `factors` values claims that end at a random, exponential
time, and `inversion` turns those into values at a fixed expiry.
"""
