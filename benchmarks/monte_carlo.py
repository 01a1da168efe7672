"""Monte Carlo's bias: python -m benchmarks.monte_carlo [--bias]. Exits with 1 if it shows."""

import argparse
import sys

import numpy as np
import QuantLib as ql

import xlpricer as xp
from benchmarks import workloads
from benchmarks.workloads import HESTON, TODAY, Workload, model_range, nudged
from xlpricer.formulas import OPTION_PRICE, XLP_TEMPLATE
from xlpricer.formulas.monte_carlo import MC_PRICE, MC_STDERR
from xlpricer.simulation import mc_price

PATHS, STEPS = 100_000, 100
CALL = [["type", "call"], ["strike", 100.0], ["expiry", 1.0]]
HESTON_RANGE = model_range("heston", HESTON, spot=100.0, rate=0.0)


def exact_call() -> float:
    return workloads.quantlib_calls(ql.AnalyticHestonEngine, [100.0], [365])(0.0)[0]


def heston_paths() -> Workload:
    """Set XLPRICER_THREADS to 1 before timing it. The accuracy is three standard errors."""
    import pyfeng

    def peer(nudge: float) -> object:
        v0, kappa, theta, xi, rho = nudged(HESTON, nudge).values()
        model = pyfeng.HestonMcAndersen2008(
            v0, vov=xi, rho=rho, mr=kappa, theta=theta, n_path=PATHS, dt=1 / STEPS, rn_seed=1
        )
        return model.price(100.0, 100.0, 1.0)

    contract, market = [*CALL, ["steps", STEPS]], xp.Market(100, 0)
    option = xp.European("call", 100, 1)
    return Workload(
        "Heston Monte Carlo, 100,000 paths of 100 steps",
        3 * MC_STDERR(HESTON_RANGE, contract, PATHS)[0][0],
        peer,
        lambda nudge: MC_PRICE(
            model_range("heston", nudged(HESTON, nudge), spot=100.0, rate=0.0), contract, PATHS
        ),
        lambda nudge: (
            mc_price(
                xp.Heston(**nudged(HESTON, nudge)), market, option, paths=PATHS, steps=STEPS
            ).price
        ),
        workloads.largest_gap(exact_call()),
    )


def print_bias(name: str, model: list, contract: list, exact: float, paths: int) -> float:
    """Print a row, and give the bias in standard errors."""
    price, error = (function(model, contract, paths)[0][0] for function in (MC_PRICE, MC_STDERR))
    usual = error * np.sqrt(paths / PATHS)
    print(
        f"| {name} | {exact:.4f} | {price - exact:+.4f} ± {error:.4f} | {usual:.4f} |", flush=True
    )
    return (price - exact) / error


def heston_barrier(kind: int, level: float) -> float:
    """A call by finite differences, extrapolated from two grids; the barrier makes them first
    order."""
    model = workloads.heston_model(HESTON, 100.0, workloads.flat_curve(0))
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(TODAY + 365)
    option, prices = ql.BarrierOption(kind, level, 0, payoff, exercise), []
    for size in (400, 800):
        option.setPricingEngine(ql.FdHestonBarrierEngine(model, size // 2, size, size // 8))
        prices.append(option.NPV())
    return 2 * prices[1] - prices[0]


def print_biases(paths: int) -> None:
    """The bias of each scheme that is not exact."""
    up_and_out = [*CALL, ["barrier", 120], ["barrier_type", "up-and-out"]]
    down_and_out = [*CALL, ["barrier", 90], ["barrier_type", "down-and-out"]]
    lookback = [["style", "lookback"], ["type", "put"], ["expiry", 1.0]]
    american = [["style", "american"], ["type", "put"], *CALL[1:]]
    for name, contract, exact in (
        ("call", CALL, exact_call()),
        ("up-and-out call", up_and_out, heston_barrier(ql.Barrier.UpOut, 120)),
        ("down-and-out call", down_and_out, heston_barrier(ql.Barrier.DownOut, 90)),
    ):
        print_bias(f"heston {name}", HESTON_RANGE, contract, exact, paths)
    cases = [("cgmy", "call", CALL), ("meixner", "call", CALL)]
    for model in ("vg", "nig", "meixner", "cgmy"):
        cases += [(model, "up-and-out call", up_and_out), (model, "lookback put", lookback)]
    cases += [(model, "American put", american) for model in ("black_scholes", "kou", "nig")]
    for model, name, contract in cases:
        exact = OPTION_PRICE(XLP_TEMPLATE(model), contract, "tolerance", 2e-4)[0][0]
        print_bias(f"{model} {name}", XLP_TEMPLATE(model), contract, exact, paths)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bias", action="store_true", help="measure every scheme's bias as well")
    parser.add_argument("--paths", type=int, default=4_000_000, help="paths to measure a bias with")
    arguments = parser.parse_args()
    print("| Case | Exact | Bias | Standard error of 100,000 paths |\n" + "|---" * 4 + "|")
    stepped = [*CALL, ["steps", STEPS]]
    score = print_bias("Heston", HESTON_RANGE, stepped, exact_call(), arguments.paths)
    if arguments.bias:
        print_biases(arguments.paths)
    return 0 if abs(score) < 3 else 1


if __name__ == "__main__":
    sys.exit(main())
