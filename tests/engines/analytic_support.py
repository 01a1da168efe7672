"""Typed inputs for the tests of the analytic engines."""

import math

import numpy as np
import QuantLib as ql

import xlpricer as xp
from xlpricer.models.catalogue import MODELS
from xlpricer.products.declarations import Choice
from xlpricer.products.fields import FIELDS, STYLES

TODAY = ql.Date(2, 1, 2024)


def model_of(fields):
    return MODELS[fields["name"]].from_parameters({n: v for n, v in fields.items() if n != "name"})


def terms_of(style, **fields):
    """Contracts as an engine takes them; the fields broadcast."""
    coded = dict(STYLES[style].optional)
    for name, value in fields.items():
        kind = FIELDS[name]
        coded[name] = np.vectorize(kind.codes.get)(value) if isinstance(kind, Choice) else value
    arrays = np.broadcast_arrays(*(np.array(value, dtype=float) for value in coded.values()))
    return {name: array.ravel().copy() for name, array in zip(coded, arrays, strict=True)}


def inputs_of(case):
    """The model, market and terms of a reference case."""
    return model_of(case["model"]), xp.Market(**case["market"]), terms_of(**case["contract"])


def values(result):
    assert result.faults == {}
    return result.values


def differences(engine, model, market, terms, step=1e-3):
    """First and second derivatives in ln(spot), by differences of the fourth order."""
    prices = [
        values(engine(model, xp.Market(spot, market.rate, market.dividend), terms))
        for spot in market.spot * np.exp(step * np.arange(-2, 3))
    ]
    first, second = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) @ prices / 12
    return first / step, second / step**2


def quantlib_process(sigma, rate, dividend, spot=100):
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    rates = [ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, days)) for r in (dividend, rate)]
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, days))
    return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *rates, vol)


def quantlib_price(option, engine):
    option.setPricingEngine(engine)
    assert math.isfinite(option.NPV())
    return option.NPV()
