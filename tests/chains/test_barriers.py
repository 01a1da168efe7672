"""Barriers and lookbacks on the curves of a fit, beside Galerkin's method."""

from datetime import date

import numpy as np
import pytest

from tests.oracles import on_curves
from tests.quotes.listed import SOURCES, curve, fit_of
from tests.support import block
from xlpricer.formulas import KOU_BARRIER, KOU_LOOKBACK

KOU = {"sigma": 0.12, "lambda": 0.8, "p": 0.2, "eta1": 25.0, "eta2": 8.0}


def market_of(fit):
    today = date.fromisoformat(fit["valuation_date"])
    rates, forwards = curve(fit, "rate"), curve(fit, "forward")
    days = [(date.fromisoformat(p[:10]) - today).days - 6.5 / 24 * p.endswith("AM") for p in rates]
    years = np.array(days) / 365
    yields = [*rates.values()] - np.log(np.array([*map(forwards.get, rates)]) / fit["spot"]) / years
    return on_curves.Market(fit["spot"], (years, [*rates.values()]), (years, yields))


@pytest.mark.parametrize("source", SOURCES)
def test_kous_functions_follow_a_fits_curves(source):
    fit = fit_of(source, "kou", 2011) | KOU
    market, spot, model = market_of(fit), fit["spot"], {"name": "kou"} | KOU
    call = {"type": "call", "strike_pct": 1, "expiry": "200D"}
    found = [
        KOU_BARRIER(block(fit), block(call, barrier_pct=1.15, barrier_type="UO"))[0][0],
        KOU_LOOKBACK(block(fit), block(call))[0][0],
    ]
    expected = [
        on_curves.knock_out(model, market, 200 / 365, 1, spot, upper=1.15 * spot),
        on_curves.lookback(model, market, 200 / 365, 1, spot),
    ]
    assert found == pytest.approx(expected, abs=1e-6 * spot)
