"""Time xlpricer beside its fastest peers in one run: python -m benchmarks [WORD ...].

Exits with 1 if a workload misses its accuracy.
"""

import argparse
import itertools
import math
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import QuantLib as ql

from benchmarks import exotics, implied_vols, monte_carlo, workloads

FIRST_PRICE = """
from xlpricer.formulas import COS_PRICE, XLP_TEMPLATE
price = COS_PRICE(XLP_TEMPLATE("heston"), [["type", "call"], ["strike", 100], ["expiry", 1]])
assert price[0][0] > 0
"""


def best_times(runs: list[workloads.Run], seconds: float) -> list[float]:
    """The best time of each. They take turns, so that a busy spell on the machine hits all."""
    best, nudges = [math.inf] * len(runs), itertools.count(1)
    for _ in range(5):
        for index, run in enumerate(runs):
            stop = time.perf_counter() + seconds / (5 * len(runs))
            while (start := time.perf_counter()) < stop:
                run(1e-10 * next(nudges))
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def report(workload: workloads.Workload, seconds: float) -> bool:
    error = max(workload.error(run(0.0)) for run in (workload.formulas, workload.typed))
    peer_error = f"{workload.error(workload.peer(0.0)):.0e}" if workload.peer_does_the_same else ""
    peer, formulas, typed = best_times([workload.peer, workload.formulas, workload.typed], seconds)
    met = error <= workload.accuracy
    print(
        f"| {workload.name} | {peer * 1e3:.3g} | {formulas * 1e3:.3g} | {typed * 1e3:.3g} "
        f"| {peer / formulas:.2f}x | {error:.0e} | {peer_error} |" + ("" if met else " INACCURATE"),
        flush=True,
    )
    return met


def first_price_seconds() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", FIRST_PRICE], check=True)
    return time.perf_counter() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).parents[2] / "shared" / "data",
        help="the folder that holds the DAX files",
    )
    parser.add_argument("--seconds", type=float, default=4.0, help="time to spend on a workload")
    parser.add_argument(
        "names", nargs="*", help="words in the names of workloads; by default all run"
    )
    arguments = parser.parse_args()
    os.environ["XLPRICER_THREADS"] = "1"
    chosen = [workloads.ladder(), workloads.surface(), *exotics.workloads()]
    chosen += [workloads.heston_bermudan(), implied_vols.workload(), monte_carlo.heston_paths()]
    chosen.append(workloads.barrier_grid())
    if (arguments.data / "sepp_dax_20020705_vols.csv").exists():
        chosen.insert(2, workloads.dax_fit(arguments.data))
    else:
        print(f"The fit is skipped: the DAX files are not in {arguments.data}")
    chosen = [each for each in chosen if any(word in each.name for word in arguments.names or [""])]
    print(f"QuantLib {ql.__version__}, Python {platform.python_version()}, {platform.machine()}\n")
    print("| Workload | Peer, ms | Formulas, ms | Typed API, ms | Speed-up ", end="")
    print("| Our error | Peer's error |\n" + "|---" * 7 + "|")
    met = [report(workload, arguments.seconds) for workload in chosen]
    first = max(first_price_seconds() for _ in range(3))
    print(f"\nFirst price in a new process, worst of three: {first:.2f} s")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
