"""The affine approximations, against their equations solved numerically and against QuantLib."""

import mpmath
import numpy as np
import pytest

from tests.hybrid.support import CIR, HULL_WHITE, SLIDES, STRIKES, ladder, sheet, typed
from tests.oracles import hybrid as oracle
from tests.support import assert_error, number, numbers
from xlpricer.formulas import (
    COS_DENSITY,
    COS_PRICE,
    FFT_PRICE,
    MODEL_VOL,
    OPTION_PRICE,
    XLP_EXPLAIN,
)
from xlpricer.models.stochastic_vol.root_variance import expected_root_variance

SHARE = "share of covariance proportional to v"


def prices(model, method=None, **fields):
    return numbers(OPTION_PRICE(sheet(model), ladder(method=method, **fields)))[0]


def test_the_mean_root_of_variance():
    rng = np.random.default_rng(1)
    for t, v0, kappa, theta, xi in 10 ** rng.uniform(
        [-4, -6, -4, -4, -1.3], [2, 0, 1, 0, 1], (60, 5)
    ):
        with mpmath.workdps(30):
            scale = -(mpmath.mpf(xi) ** 2) * mpmath.expm1(-kappa * t) / (2 * kappa)
            shape, count = 2 * kappa * theta / xi**2, v0 * mpmath.exp(-kappa * t) / scale
            exact = mpmath.sqrt(scale) * mpmath.rf(shape, 0.5) * mpmath.hyp1f1(-0.5, shape, -count)
        assert expected_root_variance(t, v0, kappa, theta, xi) == pytest.approx(exact, rel=1e-13)
    assert expected_root_variance(0, 0.04, 1, 0.09, 1) == pytest.approx(0.2)
    assert expected_root_variance(3, 0.04, 0, 0.09, 0) == pytest.approx(0.2)
    assert expected_root_variance(3, 0, 0, 0.09, 1) == 0


@pytest.mark.parametrize(
    ("model", "method", "tolerance"),
    [
        (SLIDES | {"rho_sr": -0.6}, "h1hw", 1e-10),
        (HULL_WHITE | {"rho_vr": -0.3}, "h1hw", 1e-10),
        (CIR, "h1hw", 1e-10),
        (CIR | {"rho_vr": 0.1, "rho_sr": -0.3, "xi": 0.2}, "h1hw", 1e-10),
        (HULL_WHITE | {"rho_sr": -0.5}, "reformulated", 1e-10),
        (CIR, "reformulated", 1e-6),
        (HULL_WHITE | {"rho_vr": -0.3}, "gaussian_linearisation", 1e-6),
        (CIR | {"rho_sr": -0.5}, "gaussian_linearisation", 1e-6),
    ],
)
def test_each_approximation_solves_its_equations(model, method, tolerance):
    expected = oracle.approximate_calls(model, 5, STRIKES, method, top=32)
    assert prices(model, method) == pytest.approx(expected, abs=tolerance)


def test_the_reformulated_model_on_the_slides():
    assert prices(SLIDES, "reformulated") == pytest.approx([0.546001, 0.351775, 0.187227], abs=1e-6)


@pytest.mark.parametrize("expiry", [1, 5, 20])
def test_quantlib_differs_only_by_its_mean_root_of_variance(expiry, monkeypatch):
    theirs = oracle.quantlib_h1hw_calls(SLIDES, expiry, STRIKES)
    assert prices(SLIDES, expiry=expiry) == pytest.approx(theirs, abs=2e-6)
    monkeypatch.setattr(oracle, "mean_root", oracle.exponential_mean_root)
    assert oracle.approximate_calls(SLIDES, expiry, STRIKES) == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("model", [HULL_WHITE, CIR])
@pytest.mark.parametrize("method", ["h1hw", "gaussian_linearisation", "full_model"])
def test_a_certain_rate_gives_heston(model, method):
    flat = model | {"rate_vol": 0, "r0": 0.03}
    heston = {name: model[name] for name in ("v0", "kappa", "theta", "xi", "rho")} | {
        "name": "heston"
    }
    expected = numbers(COS_PRICE(sheet(heston, rate=0.03), ladder(1)))[0]
    tolerance = 1e-4 if (model, method) == (CIR, "full_model") else 1e-10
    assert prices(flat, method, expiry=1) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("method", ["h1hw", "gaussian_linearisation", "reformulated", "full_model"])
@pytest.mark.parametrize(("rho", "rho_sr"), [(0, -1), (0, 1), (-1, 0), (0.3, -0.4)])
def test_constant_variance_gives_mertons_formula(method, rho, rho_sr):
    model = SLIDES | {"xi": 0, "theta": 0.0625, "rho": rho, "rho_sr": rho_sr, "rate_speed": 0}
    model |= {"rate_vol": 0.03}
    variance = 0.0625 * 2 + rho_sr * 0.25 * 0.03 * 2**2 + 0.03**2 * 2**3 / 3
    vols = numbers(MODEL_VOL(sheet(model), ladder(2, [1, 1.2], method=method)))
    assert vols == pytest.approx(
        np.sqrt(variance / 2), abs=2e-4 if method == "full_model" else 1e-8
    )


def test_a_function_that_would_grow_is_made_a_law_near_the_full_model():
    model = SLIDES | {"rho_sr": -0.6, "xi": 1.0}
    z = 1j * np.array([40.0])
    assert abs(oracle.discounted_moments(model, 5, z)[0]) > 1e6
    assert 0 < dict(XLP_EXPLAIN(sheet(model), ladder()))[SHARE] <= 1
    assert prices(model) == pytest.approx(oracle.full_calls(model, 5, STRIKES), abs=2e-3)


def test_the_price_does_not_jump_where_the_share_begins():
    correlations = np.linspace(-0.7, 0.1, 161)[:, None].tolist()
    model = sheet(HULL_WHITE | {"xi": 0.8})
    found = numbers(COS_PRICE(model, ladder(strikes=[1.3]), None, "rho_sr", correlations))[:, 0]
    steps = np.diff(found)
    assert steps.min() > 0.5 * steps.max() > 0


@pytest.mark.parametrize("name", ["heston_hull_white", "heston_cir"])
def test_random_models_are_free_of_arbitrage_by_every_route(name):
    rng = np.random.default_rng(6)
    for _ in range(25):
        model, expiry = oracle.random_hybrid(name, rng), float(10 ** rng.uniform(-1.5, 1.4))
        discount = np.exp(-expiry * typed(model).rate_curve(expiry).values[0])
        strikes = np.exp(np.linspace(-0.6, 0.6, 9) * np.sqrt(expiry)) / discount
        calls = prices(model, expiry=expiry, strikes=strikes)
        assert calls == pytest.approx(
            prices(model, "contour", expiry=expiry, strikes=strikes), abs=2e-10
        )
        assert calls == pytest.approx(
            numbers(FFT_PRICE(sheet(model), ladder(expiry, strikes)))[0], abs=2e-10
        )
        slopes = -np.diff(calls) / np.diff(strikes)
        digitals = prices(model, style="digital", expiry=expiry, strikes=strikes)
        assert (digitals[:-1] > slopes - 1e-8).all()
        assert (slopes > digitals[1:] - 1e-8).all()


def test_a_negative_density_is_refused():
    model = CIR | {"v0": 0.007, "kappa": 0.6, "theta": 0.013, "xi": 0, "rho": 0, "rho_sr": -1}
    model |= {"r0": 0.015, "rate_speed": 0.07, "rate_vol": 0.074}
    (cells,) = COS_DENSITY(sheet(model), 40, [np.linspace(-2, 4, 61).tolist()])
    assert_error(next(cell for cell in cells if not isinstance(cell, float)), "negative density")
    assert min(cell for cell in cells if isinstance(cell, float)) >= 0


def test_explain_says_what_is_an_approximation():
    def explained(model, **fields):
        return dict(XLP_EXPLAIN(sheet(model), ladder(1, **fields)))

    for method in ("h1hw", "gaussian_linearisation", "reformulated"):
        assert explained(CIR, method=method)["approximation"].startswith(method)
    for fields in ({}, {"method": "contour"}, {"style": "digital"}):
        assert "full_model" in explained(SLIDES, **fields)["approximation"]
    assert "approximation" not in explained(SLIDES | {"rho_sr": 0})
    assert "approximation" not in explained(SLIDES, method="full_model")


def test_at_expiry_every_method_gives_the_payoff():
    for method in ("h1hw", "gaussian_linearisation", "reformulated", "full_model"):
        assert number(OPTION_PRICE(sheet(CIR), ladder(0, [0.75], method=method))) == 0.25


def test_the_reformulated_model_has_no_correlation_of_variance_and_rate():
    (cells,) = OPTION_PRICE(sheet(HULL_WHITE | {"rho_vr": 0.1}), ladder(method="reformulated"))
    assert_error(cells[0], "rho_vr = 0.1", "h1hw")
