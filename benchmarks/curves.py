"""Barrier grids on the curves of real fits: python -m benchmarks.curves [MODEL ...].

No peer prices these, so the yardstick is the time that QuantLib's finite differences take for one
American put under Heston, on 200 steps, 200 prices and 100 variances.
"""

import os
import sys
from functools import partial

import numpy as np
import QuantLib as ql

from benchmarks.__main__ import best_times
from benchmarks.workloads import TODAY, flat_curve
from tests.chains.cross import fit
from tests.support import MARKET_DATA
from xlpricer import formulas as f

CHAINS = ("cboe_2011_spx.csv", "cboe_2020_spx_quotedata.dat", "cboe_2026_spx.csv")
BARRIERS = np.linspace(1.05, 1.45, 21)[:, None].tolist()
STRIKES = [np.linspace(0.8, 1.2, 21).tolist()]


def heston_american(nudge: float) -> float:
    ql.Settings.instance().evaluationDate = TODAY
    curves, spot = (flat_curve(0.04), flat_curve(0.012)), ql.QuoteHandle(ql.SimpleQuote(100))
    process = ql.HestonProcess(*curves, spot, 0.0739 + nudge, 8.76, 0.0506, 1.68, -0.84)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 100)
    put = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + 182))
    put.setPricingEngine(ql.FdHestonVanillaEngine(ql.HestonModel(process), 200, 200, 100))
    return put.NPV()


def grid(fitted: list[list], expiry: str, precision: float, nudge: float) -> np.ndarray:
    named, (first, value), *rest = fitted
    model = [named, [first, value + nudge], ["precision", precision], *rest]
    contract = [["type", "call"], ["expiry", expiry], ["barrier_type", "up-and-out"]]
    function = f.KOU_BARRIER if named[1] == "kou" else f.OPTION_PRICE
    cells = function(model, contract, "barrier_pct", BARRIERS, "strike_pct", STRIKES)
    return np.array(cells, dtype=float)


def main(names: list[str]) -> int:
    if not MARKET_DATA.exists():
        sys.exit(f"The chains are not in {MARKET_DATA}")
    os.environ["XLPRICER_THREADS"] = "1"
    print("| Chain | Model | Expiry | 21 by 21 grid, ms | QuantLib's put, ms | Ratio ", end="")
    print("| Largest change at a precision of 1e-7, over spot |\n" + "|---" * 7 + "|")
    for source in CHAINS:
        for name in names or ["kou"]:
            fitted = fit(source, name)
            for expiry in ("6M", "2Y"):
                run = partial(grid, fitted, expiry, 1e-5)
                change = np.abs(run(0.0) - grid(fitted, expiry, 1e-7, 0.0)).max()
                ours, peer = best_times([run, heston_american], 4.0)
                print(
                    f"| {source} | {name} | {expiry} | {ours * 1e3:.3g} | {peer * 1e3:.3g} "
                    f"| {ours / peer:.3f} | {change / dict(fitted)['spot']:.0e} |",
                    flush=True,
                )
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
