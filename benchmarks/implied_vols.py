"""Implied volatilities, beside pyfeng."""

import numpy as np
import pyfeng

import xlpricer as xp
from benchmarks.workloads import Workload, largest_gap
from xlpricer.formulas import IMPLIED_VOL

COUNT, SPOT = 100_000, 100.0


def workload() -> Workload:
    """Out-of-the-money options within three deviations."""
    random = np.random.default_rng(7)
    vols, years = random.uniform(0.05, 0.8, COUNT), random.uniform(0.05, 3, COUNT)
    strikes = SPOT * np.exp(random.uniform(-3, 3, COUNT) * vols * np.sqrt(years))
    signs = np.where(strikes > SPOT, 1, -1)
    prices = pyfeng.Bsm(vols).price(strikes, SPOT, years, signs)
    sides = np.where(signs > 0, "call", "put")
    market, options = xp.Market(SPOT, 0.0), xp.European(sides, strikes, years)
    table = [
        ["type", "strike", "expiry"],
        *zip(sides.tolist(), strikes.tolist(), years.tolist(), strict=True),
    ]
    column = prices[:, None].tolist()
    return Workload(
        "100,000 implied volatilities",
        1e-12,
        lambda nudge: pyfeng.Bsm(0.2).impvol(prices * (1 + nudge), strikes, SPOT, years, signs),
        lambda nudge: IMPLIED_VOL([["spot", SPOT * (1 + nudge)], ["rate", 0.0]], table, column),
        lambda nudge: xp.implied_vol(market, options, prices * (1 + nudge)),
        largest_gap(vols),
    )
