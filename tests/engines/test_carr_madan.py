"""The FFT engine: within its own error estimate, or refused."""

import numpy as np
import pytest

import xlpricer as xp
from tests.oracles import MODEL_NAMES, european_price, random_case
from tests.support import PLAIN_MODELS, black_scholes, example_model, reference_cases
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.models.catalogue import MODELS

MARKET = xp.Market(100, 0.05, 0.02)


def terms(sign, strikes, expiry, tolerance=np.nan):
    arrays = np.array(np.broadcast_arrays(sign, np.atleast_1d(strikes), expiry, tolerance), float)
    return dict(zip(("type", "strike", "expiry", "tolerance"), arrays, strict=True))


def model_of(described):
    return MODELS[described["name"]].from_parameters(
        {name: value for name, value in described.items() if name != "name"}
    )


@pytest.mark.parametrize(
    "case",
    reference_cases(
        lambda c: c["contract"]["style"] == "european" and c["model"]["name"] in PLAIN_MODELS
    ),
)
def test_reference_values(case):
    contract, market = case["contract"], xp.Market(**case["market"])
    sign = 1 if contract["type"] == "call" else -1
    # Short variance gamma options are beyond any grid at the default tolerance.
    tolerance = 1e-4 if case["model"]["name"] == "vg" else np.nan
    contracts = terms(sign, contract["strike"], contract["expiry"], tolerance)
    result = price_carr_madan(model_of(case["model"]), market, contracts)
    assert not result.faults
    assert abs(result.values[0] - case["value"]) <= case["tolerance"] + result.errors[0]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-7])
@pytest.mark.parametrize("name", [name for name in MODELS if name in MODEL_NAMES])
def test_the_estimate_bounds_the_error_on_wide_parameters(name, tolerance):
    rng, priced = np.random.default_rng([5, *name.encode()]), 0
    for _ in range(5):
        case = random_case(name, rng)
        market, contracts = xp.Market(100, case.rate, case.dividend), (case.strikes, case.expiry)
        result = price_carr_madan(model_of(case.model), market, terms(-1, *contracts, tolerance))
        for i in {0, 2, 4} - result.faults.keys():
            put = ("put", case.strikes[i], case.expiry)
            exact = european_price(case.model, 100, case.rate, case.dividend, *put)
            assert abs(result.values[i] - exact) - 1e-10 <= result.errors[i] <= tolerance
            priced += 1
    assert priced >= 6


@pytest.mark.parametrize("name", MODELS)
def test_a_surface_agrees_with_the_series(name):
    strikes, expiries = np.meshgrid([1e-9, *np.linspace(40, 250, 101), 1e12], [0, 1, 10])
    contracts, model = terms(1, strikes.ravel(), expiries.ravel()), example_model(name)
    result = price_carr_madan(model, MARKET, contracts)
    assert not result.faults
    assert result.values.min() >= 0
    assert result.values == pytest.approx(
        price_europeans(model, MARKET, contracts).values, abs=1e-8
    )


def test_very_low_volatility():
    strikes = np.array([90, 102.9, 103.05, 103.2, 120])
    result = price_carr_madan(xp.BlackScholes(0.001), MARKET, terms(1, strikes, 1))
    assert result.values == pytest.approx(black_scholes("call", strikes, 1, sigma=0.001), abs=1e-8)


def test_the_damping_stays_inside_a_narrow_strip():
    model = {"name": "kou", "sigma": 0.2, "lambda": 0.1, "p": 0.3, "eta1": 1.05, "eta2": 0.1}
    result = price_carr_madan(model_of(model), MARKET, terms(1, 100, 1))
    assert -1.1 < result.settings(0)["damping"] < 0.05
    exact = european_price(model, 100, 0.05, 0.02, "call", 100, 1)
    assert result.values[0] == pytest.approx(exact, abs=1e-8)


def test_a_transform_that_falls_too_slowly_is_refused():
    result = price_carr_madan(xp.VarianceGamma(0.12, 0.2, -0.14), MARKET, terms(1, 100, [0.01, 1]))
    assert list(result.faults) == [0]
    assert "COS_PRICE" in str(result.faults[0])
