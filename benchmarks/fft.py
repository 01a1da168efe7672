"""Time Carr-Madan beside COS, each at the loosest tolerance that gives the same true accuracy:
python -m benchmarks.fft. The true prices come from the contour integral.
"""

import argparse
from dataclasses import replace

import numpy as np

import xlpricer as xp
from benchmarks.__main__ import best_times
from benchmarks.workloads import HESTON, KOU, Run
from xlpricer.engines.engine import Pricer
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import CONTOUR_ONLY
from xlpricer.models.base import Model

MARKET = xp.Market(100, 0.05, 0.02)
MODELS = (xp.Heston(**HESTON), xp.Kou.from_parameters(KOU), xp.VarianceGamma(0.12, 0.2, -0.14))
ACCURACIES = (1e-4, 1e-8)
LADDERS = (21, 2001)


def at_accuracy(pricer: Pricer, model: Model, count: int, accuracy: float) -> tuple[Run, float]:
    """A run that prices the ladder to this accuracy, and its true error."""
    terms = {
        "type": np.ones(count),
        "strike": np.linspace(50, 150, count),
        "expiry": np.ones(count),
    }
    exact = price_europeans(model, MARKET, terms, 0, CONTOUR_ONLY).values
    for tolerance in accuracy * 2.0 ** np.arange(20, -1, -1):
        terms["tolerance"] = np.full(count, tolerance)
        result = pricer(model, MARKET, terms, 0)
        error = np.abs(result.values - exact).max()
        if error <= accuracy and not result.faults:
            return lambda nudge: pricer(model, replace(MARKET, spot=100 + nudge), terms, 0), error
    raise SystemExit(f"{pricer.__name__} misses {accuracy} under {model.name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0, help="time to spend on a row")
    seconds = parser.parse_args().seconds
    print("| Model | Strikes | Accuracy | COS, ms | Its error | FFT, ms | Its error | FFT / COS |")
    print("|---" * 8 + "|")
    for model in MODELS:
        for count in LADDERS:
            for accuracy in ACCURACIES:
                (cos, cos_error), (fft, fft_error) = (
                    at_accuracy(pricer, model, count, accuracy)
                    for pricer in (price_europeans, price_carr_madan)
                )
                cos_time, fft_time = best_times([cos, fft], seconds)
                print(
                    f"| {model.name} | {count} | {accuracy:.0e} | {cos_time * 1e3:.3g} "
                    f"| {cos_error:.0e} | {fft_time * 1e3:.3g} | {fft_error:.0e} "
                    f"| {fft_time / cos_time:.1f}x |"
                )


if __name__ == "__main__":
    main()
