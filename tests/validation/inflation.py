"""Inflation and FX, from a quiet index (0.4% volatility) to a wild currency (30%), with any valid
correlations, xi up to six times the volatility, and lives from a month to 30 years.

A third of the models have constant variance, and a third have rates that are independent of the
index and its variance. The oracle prices those two kinds from the model's definition. For the rest
it takes the product's table of steps, which defines the approximation, and solves that its own way.
Swaps have only the first two kinds, since the table holds their whole answer.
"""

import math
from functools import partial

import numpy as np

import xlpricer as xp
from tests.inflation.samples import random_parameters
from tests.oracles.inflation import normal_growth, stepped_cumulant
from tests.oracles.returns import later_heston
from tests.oracles.transforms import capped, capped_if_fading
from tests.validation._families import SPOT, case, draw_curves, draw_expiry, pick, terminal_case
from tests.validation.harness import Suite
from xlpricer.models.rates import inflation_steps

_FX_WORDS = {"nominal": "domestic", "real": "foreign", "index": "fx"}


def _setting(name, rng, kinds):
    p, kind, curves = random_parameters(rng), pick(rng, *kinds), draw_curves(rng)
    if kind == "constant":
        p |= {"xi": 0.0, "v0": p["theta"]}
    elif kind == "independent":
        p |= {n: 0.0 for n in p if n.startswith(("rho_index", "rho_variance"))}
    words = _FX_WORDS if name == "heston_fx" else {}
    rows = {"_".join(words.get(word, word) for word in n.split("_")): v for n, v in p.items()}

    def law(start, end):
        """The growth's mean, and the integral for options on it."""
        if kind == "general":
            given = np.array([xp.HestonInflation(**p)._coefficients()])
            table = inflation_steps.period_tables(given, start, end)[0, 1:]
            steps = table[inflation_steps.HEADER :].reshape(-1, inflation_steps.STEP_SIZE)
            v0, xi, normal, convexity = table[: inflation_steps.HEADER]
            mean = curves.forward(end) / curves.forward(start) * math.exp(convexity)

            def stepped(u):
                return stepped_cumulant(0.5 + 1j * u, v0, xi, normal, steps)

            return mean, partial(capped_if_fading, stepped, noise=1e-11)
        normal = p if kind == "constant" else p | {"v0": 0.0}
        mean, variance = normal_growth(normal, curves.discount, curves.kept, start, end)

        def exponent(u):
            rest = 0j if kind == "constant" else later_heston(p, start, end - start, False, u)
            return rest - variance * (u * u + 0.25) / 2

        return mean, partial(capped, exponent)

    return p, {"model": name} | rows | curves.rows(), curves, law


def _on_index(style, name, rng):
    p, rows, curves, law = _setting(name, rng, ("constant", "independent", "general"))
    expiry = draw_expiry(rng, 1 / 12)
    return terminal_case(
        style, rng, rows, expiry, float(curves.forward(expiry)), curves.discount,
        p["theta"] * expiry, lambda *given: law(0.0, expiry)[1](*given),
    )  # fmt: skip


def _on_growth(style, name, rng):
    is_option = not style.endswith(("swap", "rate"))
    p, rows, curves, law = _setting(
        name, rng, ("constant", "independent", "general")[: 2 + is_option]
    )
    life, gone = round(draw_expiry(rng, 1)), pick(rng, 0.0, rng.uniform(0.02, 0.92))
    contract, base = {"style": style, "expiry": life - gone}, SPOT
    periods = [(max(year - 1 - gone, 0.0), year - gone) for year in range(1, life + 1)]
    if style.startswith("zc"):
        periods = [(0.0, life - gone)]
    elif style == "yoy_caplet":
        periods = periods[-1:]
    if gone and periods[0][0] == 0:
        base = contract["base_index"] = SPOT * math.exp(-gone * rng.uniform(-0.03, 0.08))
        contract |= {} if style == "yoy_caplet" else {"elapsed": gone}
    years = life if style.startswith("zc") else 1
    usual = curves.rates[-1] - curves.yields[-1]
    rate = usual + 1.5 * rng.normal() * math.sqrt(p["theta"] / years + 1e-4)
    if not style.endswith("rate"):
        contract["strike_rate"] = min(max(rate, -0.45), 0.45)
    if is_option:
        contract["type"] = pick(rng, "cap", "floor")
    strike = (1 + contract.get("strike_rate", 0.0)) ** years

    def oracle():
        total = error = annuity = 0.0
        for start, end in periods:
            mean, integral = law(start, end)
            mean *= SPOT / base if start == 0 else 1
            value, doubt = integral(strike / mean) if is_option else (strike / mean, 1e-13)
            received = strike if contract.get("type") == "floor" else mean
            total += curves.discount(end) * (received - mean * value)
            error += curves.discount(end) * mean * doubt
            annuity += curves.discount(end)
        if style.endswith("rate"):
            return (1 + total / annuity) ** (1 / years) - 1, error / annuity
        return total, error

    return case(rows, contract, oracle)


_ORACLE = "Jarrow-Yildirim; Heston with normal rates; the same steps in short strides"
_COUNTS = {"zc_inflation": 40, "yoy_caplet": 40, "yoy_inflation": 20}
SUITES = {
    f"index_{style}": Suite(
        style, ("heston_inflation", "heston_fx"), 20, partial(_on_index, style), _ORACLE
    )
    for style in ("european", "digital")
} | {
    style: Suite(
        style,
        ("heston_inflation",),
        _COUNTS.get(style, 15),
        partial(_on_growth, style),
        _ORACLE if style in _COUNTS else "Jarrow-Yildirim",
    )
    for style in (
        *_COUNTS,
        *(f"{kind}_inflation_{value}" for kind in ("zc", "yoy") for value in ("swap", "rate")),
    )
}
