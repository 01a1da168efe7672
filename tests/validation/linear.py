"""Forwards and futures, under each model's example parameters, on random curves."""

from functools import partial

from tests.examples import template
from tests.validation._families import draw_curves, draw_expiry
from tests.validation.harness import Case, Suite
from xlpricer.models.catalogue import MODELS

_RANDOM_RATES = ("heston_hull_white", "heston_cir", "heston_inflation", "heston_fx")


def _draw(style, name, rng):
    curves, expiry, strike = draw_curves(rng), draw_expiry(rng), rng.uniform(20, 300)
    market = ("spot", "rate", "dividend", "r0", "rate_mean")
    rows = {row: value for row, value in template(name).items() if row not in market}
    if name == "heston_cir":  # whose short rate cannot fall below 0
        curves = curves._replace(rates=[rng.uniform(0.02, 0.1)])
    gain = float(curves.forward(expiry) - strike)
    value = gain * float(curves.discount(expiry)) if style == "forward" else gain
    contract = {"style": style, "strike": strike, "expiry": expiry}
    return Case(rows | curves.rows(), contract, lambda: (value, 1e-11))


SUITES = {
    style: Suite(style, models, 5, partial(_draw, style), "The cost of carry")
    for style, models in {
        "forward": tuple(MODELS),
        "future": tuple(name for name in MODELS if name not in _RANDOM_RATES),
    }.items()
}
