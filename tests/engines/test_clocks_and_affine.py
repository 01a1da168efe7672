"""Levy models on a CIR clock, and affine jump-diffusions."""

import dataclasses
import math

import numpy as np
import pytest

import xlpricer as xp
from tests.oracles import european_price
from tests.oracles.affine import (
    affine_cumulant,
    call_prices,
    clocked_call_price,
    clocked_cumulant,
    random_affine_model,
    random_clocked_case,
)
from tests.support import (
    CALL,
    LEVY_MODELS,
    as_oracle_model,
    assert_error,
    block,
    example_model,
    number,
)
from xlpricer.engines.fourier.cumulants import cumulants, strip_of
from xlpricer.formulas import FIT_RETURNS, GREEKS, MC_PRICE, OPTION_PRICE, XLP_TEMPLATE
from xlpricer.models.catalogue import MODELS
from xlpricer.models.stochastic_vol import affine_law

MARKET, STRIKES = xp.Market(100, 0.05, 0.02), np.array([70.0, 100.0, 130.0])
VARIANCE = {"v1": 0.04, "kappa1": 1.5, "theta1": 0.05, "xi1": 0.6, "rho1": -0.7}
JUMPS = {"lambda1": 0.8, "jump_mean1": -0.1, "jump_vol1": 0.15}
HESTON, MERTON = xp.Heston(*VARIANCE.values()), xp.Merton(0.2, *JUMPS.values())
BATES = xp.Bates(*VARIANCE.values(), *JUMPS.values())
DOUBLE_JUMP = VARIANCE | JUMPS | {"jump_size1_v1": 0.05, "jump_slope1_v1": -0.8}
# Jumps that excite one another, and a second factor that is the first one's long-run mean.
EVERYTHING = DOUBLE_JUMP | {"lambda1_v1": 8, "sigma": 0.05, "feed1_2": 1, "loading2": 0}
EVERYTHING |= {"v2": 0.03, "kappa2": 0.5, "theta2": 0.02, "xi2": 0.2, "rho2": 0}
# Two factors that feed each other, and whose sum is the variance of HESTON.
HALVES = {"v1": 0.01, "kappa1": 2.5, "theta1": 0.02, "xi1": 0.6, "rho1": -0.7, "feed2_1": 1}
HALVES |= {"v2": 0.03, "kappa2": 2, "theta2": 0.0125, "xi2": 0.6, "rho2": -0.7, "feed1_2": 0.5}


def model_of(fields):
    return MODELS[fields["name"]].from_parameters({n: v for n, v in fields.items() if n != "name"})


def calls(model, expiry, method="auto"):
    return xp.option_price(model, MARKET, xp.European("call", STRIKES, expiry), method=method)


def exact_calls(model, expiry):
    plain = as_oracle_model(model)
    return [european_price(plain, 100, 0.05, 0.02, "call", k, expiry) for k in STRIKES]


def assert_agrees(estimate, expected, its_error=0.0):
    assert (np.abs(estimate.price - expected) < 4 * np.hypot(estimate.stderr, its_error)).all()


@pytest.mark.parametrize("base", LEVY_MODELS)
def test_every_levy_model_has_a_twin_that_solves_its_riccati_equation(base):
    model = example_model(f"{base}_cir")
    # On the real axis, up the imaginary one, and along rays that lean as the contour's do.
    z = np.array([-1.5, 2.5, 0.01j, 7j, 40j, 2 + 4 + 10j, -1 - 12 + 30j, 2 + 25 + 60j])
    for expiry in (0.002, 4):
        exact = clocked_cumulant(as_oracle_model(model), expiry, z)
        assert cumulants(model, expiry, z) == pytest.approx(exact, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("base", ["merton", "kou", "vg", "cgmy"])
def test_random_clocks(base):
    rng = np.random.default_rng(5)
    for _ in range(4):
        fields, rate, dividend, expiry, strikes = random_clocked_case(base, rng)
        exact = [clocked_call_price(fields, 100, rate, dividend, k, expiry) for k in strikes]
        given = (
            model_of(fields),
            xp.Market(100, rate, dividend),
            xp.European("call", strikes, expiry),
        )
        for method in ("auto", "contour"):
            assert xp.option_price(*given, method=method) == pytest.approx(exact, abs=1e-8)


def test_a_clock_has_heston_and_its_base_as_limits():
    lognormal = xp.TimeChanged(xp.BlackScholes(0.2), 0.5, 1.5, 3.0)
    heston = xp.Heston(0.02, 1.5, 0.04, 0.6, 0.0)
    assert calls(lognormal, 2) == pytest.approx(exact_calls(heston, 2), abs=1e-9)
    assert strip_of(lognormal, 2.0) == pytest.approx(strip_of(heston, 2.0), rel=2e-3)
    for speed in (0, 3):
        steady = xp.TimeChanged(xp.NIG(15, -5, 0.5), 1, speed, 0)
        assert calls(steady, 2) == pytest.approx(exact_calls(steady.base, 2), abs=1e-9)


def test_one_class_serves_every_base():
    model = xp.TimeChanged(xp.NIG(15, -5, 0.5), 0.9, 1.5, 1.2)
    assert model == example_model("nig_cir")
    assert type(model) is xp.TimeChanged.of(xp.NIG)
    assert dataclasses.replace(model, base=MERTON).name == "merton_cir"
    for base in (HESTON, model, xp.NIG, None):
        with pytest.raises(xp.InputError, match="Levy"):
            xp.TimeChanged(base, 1, 1, 1)
    with pytest.raises(xp.InputError, match=r"TimeChanged\.of"):
        xp.calibrate(xp.TimeChanged, MARKET, xp.Quotes(100, 1, vol=0.2))


@pytest.mark.parametrize("numerically", [False, True])
@pytest.mark.parametrize(
    ("coefficients", "known"),
    [(VARIANCE, HESTON), (VARIANCE | JUMPS, BATES), (JUMPS | {"sigma": 0.2}, MERTON)],
    ids=["heston", "bates", "merton"],
)
def test_affine_reproduces_known_models(coefficients, known, numerically, monkeypatch):
    monkeypatch.setattr(affine_law, "interacts", lambda *_: numerically)
    for expiry in (0.02, 1, 15):
        assert calls(xp.Affine(coefficients), expiry) == pytest.approx(
            exact_calls(known, expiry), abs=1e-9
        )


def test_factors_that_feed_each_other_can_sum_to_heston():
    model, digital = xp.Affine(HALVES), xp.Digital("call", STRIKES, 2)
    assert calls(model, 2) == pytest.approx(exact_calls(HESTON, 2), abs=1e-9)
    assert strip_of(model, 2.0) == pytest.approx(strip_of(HESTON, 2.0), rel=0.01)
    ours, known = (xp.greeks(m, MARKET, digital, ["price", "gamma"]) for m in (model, HESTON))
    assert np.array([*ours.values()]) == pytest.approx(np.array([*known.values()]), abs=1e-9)
    ours, known = (xp.cos_density(m, MARKET, 2, [-6, 0, 1.5]) for m in (model, HESTON))
    assert ours == pytest.approx(known, abs=1e-9)


@pytest.mark.parametrize("coefficients", [DOUBLE_JUMP, EVERYTHING], ids=["closed", "solved"])
def test_jumps_in_variance(coefficients):
    model = xp.Affine(coefficients)
    exact = call_prices(as_oracle_model(model), 100, 0.05, 0.02, STRIKES, 1)
    for method in ("cos", "contour", "carr_madan"):
        assert calls(model, 1, method) == pytest.approx(exact, abs=1e-8)
    assert_agrees(xp.mc_price(model, MARKET, xp.European("call", STRIKES, 1), paths=40_000), exact)


@pytest.mark.parametrize("interacting", [False, True])
def test_random_affine_transforms(interacting):
    rng, z = np.random.default_rng(3), np.array([0.3, 0.5 + 2j, 9j, 1 + 20j])
    for _ in range(8):
        fields, expiry = random_affine_model(rng, interacting), rng.uniform(0.05, 3)
        exact = np.exp(affine_cumulant(fields, expiry, z))
        assert np.exp(cumulants(model_of(fields), expiry, z)) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    ("model", "known"),
    [
        (xp.Affine(VARIANCE | JUMPS), BATES),
        (xp.Affine(HALVES), HESTON),
        (xp.TimeChanged(xp.BlackScholes(0.2), 0.5, 1.5, 3), xp.Heston(0.02, 1.5, 0.04, 0.6, 0)),
    ],
    ids=["bates", "halves", "clock"],
)
def test_path_dependent_payoffs_agree_with_the_same_model_by_another_name(model, known):
    for option in (
        xp.Barrier("call", 100, 0.5, [90, 120], ["down-and-out", "up-and-out"]),
        xp.Asian("put", 100, 0.5, dates=6),
        xp.Bermudan("put", 110, 0.5, dates=4),
    ):
        expected = xp.mc_price(known, MARKET, option, paths=20_000, seed=2)
        assert_agrees(xp.mc_price(model, MARKET, option, paths=10_000), *expected)


@pytest.mark.parametrize("base", ["kou", "nig"])
def test_a_bridge_sees_the_jumps_of_a_clock_that_runs_twice_as_fast(base):
    model, no_carry = xp.TimeChanged(example_model(base), 2, 0, 0), xp.Market(100, 0)
    exact = xp.option_price(model.base, no_carry, xp.Lookback(["call", "put"], 1))
    assert_agrees(
        xp.mc_price(model, no_carry, xp.Lookback(["call", "put"], 0.5), paths=8000), exact
    )


def test_calibration_fits_only_the_coefficients_that_are_named():
    true = xp.Affine(VARIANCE | JUMPS | {"lambda1": 0, "lambda1_v1": 12})
    vols = xp.model_vol(true, MARKET, xp.European("put", [80, 100, 115], 0.25))
    fix = [name for name in true.parameters if name not in ("v1", "lambda1_v1")]
    start = xp.Affine(true.parameters, v1=0.09, lambda1_v1=3)
    fit = xp.calibrate(start, MARKET, xp.Quotes([80, 100, 115], 0.25, vol=vols), fix=fix)
    assert fit.model.parameters == pytest.approx(true.parameters, rel=1e-5)


def test_vega_moves_only_what_is_the_prices_variance():
    def vega(model):
        return xp.greeks(model, MARKET, xp.European("call", 100, 1), "vega")["vega"]

    hidden = {"v2": 1, "kappa2": 1, "theta2": 1, "xi2": 1, "rho2": 0, "loading2": 0}
    assert vega(xp.Affine(VARIANCE | hidden)) == pytest.approx(vega(HESTON), rel=1e-6)
    assert vega(xp.Affine(JUMPS, sigma=0.2)) == pytest.approx(vega(MERTON), rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("affine", {"lambda1_v1": -1}, "below 0"),
        ("affine", {"jump_slope1_v1": 25}, "finite forward"),
        ("affine", {"feed1_2": 1}, "v2, kappa2"),
        ("affine", {"rho1": -70}, "-70%"),
        ("affine", {"v5": 0.1}, "not known"),
        ("nig_cir", {"eta": 2}, "long-run rate is 1"),
        ("nig_cir", {"beta": 20}, "finite forward"),
        ("nig_cir", {"clock_vol": None}, "clock_vol"),
        ("hyper_exponential_cir", {"q13": 0.1}, "from 1 to 12"),
    ],
)
def test_what_is_not_admissible_is_refused(kind, changes, words):
    assert_error(OPTION_PRICE(block(dict(XLP_TEMPLATE(kind)) | changes), CALL)[0][0], words)


@pytest.mark.parametrize("name", ["affine", "nig_cir"])
def test_engines_for_independent_returns_refuse(name):
    model = XLP_TEMPLATE(name)
    for more in ({"style": "american"}, {"style": "asian"}, {"style": "lookback"}):
        assert_error(OPTION_PRICE(model, CALL | more)[0][0], "MC_PRICE")
    assert_error(FIT_RETURNS(name, [100 + day**2 % 7 for day in range(40)])[0][0], "CALIBRATE")
    assert math.isfinite(number(GREEKS(model, CALL, "theta")))


def test_an_affine_model_that_runs_away_is_not_simulated():
    model = dict(XLP_TEMPLATE("affine")) | {"lambda1_v1": 5000}
    assert_error(MC_PRICE(model, CALL)[0][0], "too fast")
