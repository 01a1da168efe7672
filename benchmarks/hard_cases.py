"""The `hard-*` reference prices, by xlpricer and by each peer engine at its default settings.

python -m benchmarks.hard_cases prints the table in docs/validation.md. It times nothing.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib.metadata import version

import foureng
import numpy as np
import pyfeng
import QuantLib as ql

from tests.oracles import european_price
from tests.support import REFERENCE_CASES, block, model_block, number
from xlpricer.formulas import OPTION_PRICE

WRONG = 1e-4  # on a spot of 100; well above the error of any reference value
TODAY = ql.Date(1, 1, 2026)
PEERS = ("QuantLib", "fourier-option-pricer", "pyfeng")
ORDINARY = (
    {"name": "heston", "v0": 0.04, "kappa": 2.0, "theta": 0.05, "xi": 0.3, "rho": -0.5},
    {"name": "vg", "sigma": 0.12, "nu": 0.2, "theta": -0.14},
    {"name": "cgmy", "C": 1.0, "G": 5.0, "M": 5.0, "Y": 0.5},
)

Pricer = Callable[[dict, dict, dict], float]


def ours(model: dict, market: dict, contract: dict) -> float:
    return number(OPTION_PRICE(model_block(model, **market), block(contract)))


def quantlib(engine: Callable[..., object], model: dict, market: dict, contract: dict) -> float:
    """Its expiries are dates, so any other is moved to one, and the clock is scaled to match."""
    ql.Settings.instance().evaluationDate = TODAY
    days = round(365 * contract["expiry"])
    pace = contract["expiry"] * 365 / days
    rates, yields = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, pace * market[name], ql.Actual365Fixed()))
        for name in ("rate", "dividend")
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    if model["name"] == "heston":
        scaled = (pace * model[name] for name in ("v0", "kappa", "theta", "xi"))
        process = ql.HestonModel(ql.HestonProcess(rates, yields, spot, *scaled, model["rho"]))
    else:
        scaled = (model["sigma"] * pace**0.5, model["nu"] / pace, model["theta"] * pace)
        process = ql.VarianceGammaProcess(spot, yields, rates, *scaled)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, contract["strike"])
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + days))
    option.setPricingEngine(engine(process))
    return option.NPV()


def fourier_pricer(method: str, model: dict, market: dict, contract: dict) -> float:
    kinds = {"heston": foureng.HestonParams, "vg": foureng.VGParams, "cgmy": foureng.CgmyParams}
    values = {"nu" if name == "xi" else name: model[name] for name in model if name != "name"}
    forward = foureng.ForwardSpec(
        market["spot"], market["rate"], market["dividend"], contract["expiry"]
    )
    strikes, parameters = np.array([float(contract["strike"])]), kinds[model["name"]](**values)
    return foureng.price_strip(model["name"], method, strikes, forward, parameters).item()


def pyfeng_pricer(method: str, model: dict, market: dict, contract: dict) -> float:
    prefix = {"heston": "Heston", "vg": "VarGamma", "cgmy": "Cgmy"}[model["name"]]
    names = {"v0": "sigma", "xi": "vov", "kappa": "mr"}
    values = {names.get(name, name): model[name] for name in model if name != "name"}
    pricer = getattr(pyfeng, prefix + method)(
        intr=market["rate"], divr=market["dividend"], **values
    )
    return np.ravel(pricer.price(contract["strike"], market["spot"], contract["expiry"])).item()


FOURIER = ("heston", "vg", "cgmy")
ENGINES: list[tuple[str, tuple[str, ...], Pricer]] = [
    ("xlpricer `OPTION_PRICE`", (*FOURIER, "black_scholes"), ours),
    *(
        (f"QuantLib `{name}`", (model,), partial(quantlib, getattr(ql, name)))
        for name, model in (
            ("AnalyticHestonEngine", "heston"),
            ("COSHestonEngine", "heston"),
            ("ExponentialFittingHestonEngine", "heston"),
            ("VarianceGammaEngine", "vg"),
        )
    ),
    *(
        (f"fourier-option-pricer `{method}`", FOURIER, partial(fourier_pricer, method))
        for method in ("contour", "cos", "cos_improved", "proj")
    ),
    *(
        (f"pyfeng `*{method}`", FOURIER, partial(pyfeng_pricer, method))
        for method in ("Cos", "Fft")
    ),
]


def ordinary_error(models: tuple[str, ...], pricer: Pricer) -> float:
    """The worst error on easy calls, which shows that the engine is being called rightly."""
    market = {"spot": 100.0, "rate": 0.05, "dividend": 0.02}
    contract = {"type": "call", "strike": 100.0, "expiry": 1.1}
    return max(
        abs(
            pricer(model, market, contract)
            - european_price(model, *market.values(), *contract.values())
        )
        for model in ORDINARY
        if model["name"] in models
    )


def row(name: str, models: tuple[str, ...], pricer: Pricer) -> str:
    errors = {}
    for case in REFERENCE_CASES:
        if case["id"].startswith("hard-") and case["model"]["name"] in models:
            try:
                price = pricer(case["model"], case["market"], case["contract"])
            except ArithmeticError, AssertionError, RuntimeError, ValueError:
                price = math.nan
            errors[case["id"]] = abs(price - case["value"])
    priced = {case: error for case, error in errors.items() if math.isfinite(error)}
    worst, wrong = max(priced, key=priced.get), sum(error > WRONG for error in priced.values())
    counts = f"{len(errors)} | {len(errors) - len(priced)} | {wrong}"
    where, control = worst.removeprefix("hard-"), ordinary_error(models, pricer)
    return f"| {name} | {counts} | {priced[worst]:.2g} | `{where}` | {control:.0e} |"


if __name__ == "__main__":
    print(
        f"| Engine | Cases | No price | Off by over {WRONG:g} | Worst error | Where | Easy calls |"
    )
    print("|---" * 7 + "|", *(row(*engine) for engine in ENGINES), sep="\n")
    print("\n" + ", ".join(f"{peer} {version(peer)}" for peer in PEERS))
