"""Fits to real chains, and barrier grids on them: python -m benchmarks.curves [MODEL ...].

No peer prices these, so times are given over that which QuantLib's finite differences take for one
American put under Heston, on 200 steps, 200 prices and 100 variances.
"""

import os
import sys
from functools import partial
from itertools import product

import numpy as np
import QuantLib as ql

from benchmarks.__main__ import best_times
from benchmarks.workloads import TODAY, flat_curve
from tests.chains.cross import fit
from tests.support import MARKET_DATA
from xlpricer import formulas as f

CHAINS = ("cboe_2011_spx.csv", "cboe_2020_spx_quotedata.dat", "cboe_2026_spx.csv")
EXPIRIES = ("6M", "2Y")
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
    print("| Chain | Model | Term structure | QuantLib's put, ms | Fit | Grid at 6M ", end="")
    print("| Grid at 2Y | Largest change at a precision of 1e-7, over spot |\n" + "|---" * 8 + "|")
    for source, name, term_structure in product(CHAINS, names or ["kou"], (False, True)):
        refit = partial(fit, source, name, term_structure)
        fitted = refit()
        grids = [partial(grid, fitted, expiry, 1e-5) for expiry in EXPIRIES]
        change = max(
            np.abs(grid(fitted, t, 1e-5, 0) - grid(fitted, t, 1e-7, 0)).max() for t in EXPIRIES
        )
        peer, *ours = best_times([heston_american, lambda _, refit=refit: refit(), *grids], 4.0)
        ratios = " | ".join(f"{seconds / peer:.2f}" for seconds in ours)
        print(
            f"| {source} | {name} | {'yes' if term_structure else 'no'} | {peer * 1e3:.3g} "
            f"| {ratios} | {change / dict(fitted)['spot']:.0e} |",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
