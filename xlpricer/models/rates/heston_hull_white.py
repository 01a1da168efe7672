"""Heston-Hull-White: Heston's variance and a normal short rate."""

from dataclasses import dataclass

from xlpricer.models.rates.hybrid import Hybrid


@dataclass(frozen=True, kw_only=True)
class HestonHullWhite(Hybrid):
    """Stochastic variance, and dr = rate_speed (rate_mean - r) dt + rate_vol dW.

    Without `r0` and `rate_mean` it is fitted to the market's rate curve.
    """

    name = "heston_hull_white"
    _aliases = ("hhw", "heston hw", "heston vasicek")
    _square_root = False
