"""Barriers and Bermudans, beside the fastest accurate settings of fourier-option-pricer.

python -m benchmarks.exotics shows how time grows with the number of dates.
"""

import math
import timeit
from functools import partial

import foureng
import numpy as np
from foureng.pricers.hilbert_exotics import hilbert_barrier_price
from foureng.pricers.proj import proj_bermudan_put

import xlpricer as xp
from benchmarks.workloads import Workload, largest_gap, model_range, nudged
from xlpricer.formulas import OPTION_PRICE

NIG = {"alpha": 15.0, "beta": -5.0, "delta": 0.5}
CGMY = {"C": 1.0, "G": 5.0, "M": 5.0, "Y": 1.5}


def ours(kind: type, values: dict, market: dict, fields: dict, option: object) -> list:
    """The run through the formulas, and the one through the typed API."""
    contract, typed_market = [list(row) for row in fields.items()], xp.Market(**market)
    return [
        lambda nudge: OPTION_PRICE(
            model_range(kind.name, nudged(values, nudge), **market), contract
        ),
        lambda nudge: xp.option_price(kind(**nudged(values, nudge)), typed_market, option),
    ]


def monitored_put(dates: int, exact: float, **settings: float) -> Workload:
    market = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}
    fields = {"type": "put", "strike": 100.0, "expiry": 1.0, "barrier": 80.0}
    fields |= {"barrier_type": "down-and-out", "dates": dates}
    forward = foureng.ForwardSpec(*market.values(), 1.0)

    def peer(nudge: float) -> object:
        alpha, beta, delta = nudged(NIG, nudge).values()
        gamma = math.sqrt(alpha**2 - beta**2)
        clocked = foureng.NigParams(
            math.sqrt(delta / gamma), 1 / (delta * gamma), beta * delta / gamma
        )
        return hilbert_barrier_price(
            "nig", forward, clocked, strike=100.0, barrier=80.0, maturity=1.0,
            barrier_type="down_out", cp=-1, n_monitor=dates, **settings,
        )  # fmt: skip

    runs = ours(xp.NIG, NIG, market, fields, xp.Barrier(**fields))
    return Workload(f"NIG barrier, {dates} dates", 1e-7, peer, *runs, largest_gap(exact))


def bermudan_put(
    kind: type, values: dict, strike: float, exact: float, **settings: float
) -> Workload:
    fields = {"type": "put", "strike": strike, "expiry": 1.0, "dates": 10}
    step = foureng.ForwardSpec(100.0, 0.1, 0.0, 0.1)
    transform, parameters = (
        (foureng.cgmy_cf, foureng.CgmyParams)
        if kind is xp.CGMY
        else (foureng.bsm_cf, foureng.BsmParams)
    )

    def peer(nudge: float) -> object:
        given = parameters(**nudged(values, nudge))
        return proj_bermudan_put(
            lambda u: np.exp(0.01j * u) * transform(u, step, given),
            S0=100.0, r=0.1, T=1.0, W=strike, M=10, **settings,
        )  # fmt: skip

    market = {"spot": 100.0, "rate": 0.1}
    runs = ours(kind, values, market, fields | {"style": "bermudan"}, xp.Bermudan(**fields))
    return Workload(f"{kind.__name__} Bermudan, 10 dates", 1e-6, peer, *runs, largest_gap(exact))


def workloads() -> list[Workload]:
    return [
        monitored_put(12, 2.1399311165, N=256, h=3.0),
        monitored_put(252, 1.8814875284, N=2048, h=3.5),
        bermudan_put(xp.BlackScholes, {"sigma": 0.2}, 110.0, 10.4795201232, N=512, alph=1.5),
        bermudan_put(xp.CGMY, CGMY, 80.0, 28.829781989, N=256, alph=8.0),
    ]


def print_growth() -> None:
    """How time and the number of terms grow with the dates, at the default tolerance."""
    market = xp.Market(100, 0.05, 0.02)
    print("| Contract | Dates | Terms | ms | ns for each date and term |\n" + "|---" * 5 + "|")
    for model, make in (
        (xp.BlackScholes(0.2), partial(xp.Bermudan, "put", 100, 1)),
        (xp.NIG(**NIG), partial(xp.Barrier, "put", 100, 1, 80, "down-and-out")),
    ):
        for dates in (10, 100, 1000):
            option = make(dates=dates)
            terms = xp.explain(model, market, option)["terms"][0]
            run = partial(xp.option_price, model, market, option)
            seconds = min(timeit.repeat(run, number=1, repeat=5))
            name, each = f"{model.name} {type(option).__name__}", 1e9 * seconds / (dates * terms)
            print(f"| {name} | {dates} | {terms} | {1e3 * seconds:.3g} | {each:.0f} |")


if __name__ == "__main__":
    print_growth()
