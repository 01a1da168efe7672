import math

import numpy as np
import pytest

import xlpricer as xp
from tests.inflation.samples import MARKET, TYPICAL, inflation, nominal, random_parameters, real
from tests.oracles import european_price
from tests.oracles.inflation import euler_prices, jarrow_yildirim, stepped_cumulant
from tests.support import example_model
from xlpricer.engines.fourier.cumulants import cumulants, strip_of
from xlpricer.models.rates.inflation import Period

SIDES, SIGNS = ["floor", "floor", "cap"], np.array([-1, -1, 1])


def constant_variance(seed):
    p = random_parameters(np.random.default_rng(seed))
    return p | {"xi": 0, "theta": p["v0"]}


@pytest.mark.parametrize("seed", range(6))
def test_constant_variance_is_jarrow_yildirim(seed):
    p, years = constant_variance(seed), (1, 3, 7)[seed % 3]
    model, rates = xp.HestonInflation(**p), np.array([-0.01, 0.0, 0.03])

    def exact(sign, strike, start, end):
        return jarrow_yildirim(p, nominal, real, sign, strike, start, end)

    def check(contract, expected):
        assert xp.option_price(model, MARKET, contract) == pytest.approx(expected, abs=1e-10, rel=0)

    pairs = list(zip(SIGNS, 1 + rates, strict=True))
    caplets = np.array([[exact(*pair, t, t + 1) for pair in pairs] for t in range(years)])
    check(xp.YearOnYear(SIDES, rates, years), caplets.sum(axis=0))
    check(xp.YearOnYearCaplet(SIDES, rates, years), caplets[-1])
    check(xp.YearOnYearCaplet("cap", 0.02, 30.5), exact(1, 1.02, 29.5, 30.5))
    check(xp.ZeroCouponInflation(SIDES, rates, 30), [exact(s, k**30, 0, 30) for s, k in pairs])
    check(xp.ZeroCouponInflationSwap(0.02, years), exact(0, 1.02**years, 0, years))
    floating = sum(exact(0, 1, t, t + 1) for t in range(years))
    annuity = sum(nominal(t + 1) for t in range(years))
    check(xp.YearOnYearSwap(0.02, years), floating - 0.02 * annuity)
    check(xp.YearOnYearRate(years), floating / annuity)
    check(xp.ZeroCouponInflationRate(years), (real(years) / nominal(years)) ** (1 / years) - 1)


def test_a_contract_that_has_begun():
    p = constant_variance(7)
    model, begun = xp.HestonInflation(**p), {"base_index": 245, "elapsed": 0.75}
    first = jarrow_yildirim(p, nominal, real, 1, 1.02 * 245 / 250, 0, 0.25) * 250 / 245
    second = jarrow_yildirim(p, nominal, real, 1, 1.02, 0.25, 1.25)
    whole = jarrow_yildirim(p, nominal, real, 1, 1.02**2 * 245 / 250, 0, 1.25) * 250 / 245
    for contract, expected in (
        (xp.YearOnYearCaplet("cap", 0.02, 0.25, base_index=245), first),
        (xp.YearOnYear("cap", 0.02, 1.25, **begun), first + second),
        (xp.ZeroCouponInflation("cap", 0.02, 1.25, **begun), whole),
        (xp.YearOnYear("cap", 0.01, 0, base_index=245, elapsed=1), 250 / 245 - 1.01),
    ):
        assert xp.option_price(model, MARKET, contract) == pytest.approx(expected, abs=1e-10)
        price, error = xp.mc_price(model, MARKET, contract, paths=4000)
        assert abs(price - expected) <= 4 * error + 1e-12


def test_certain_rates_leave_heston():
    heston = {"v0": 0.02, "kappa": 0.8, "theta": 0.03, "xi": 0.6, "rho": -0.6}
    model = xp.HestonFX(*heston.values(), 0.1, 0, 0.2, 0, 0.3, -0.2, 0.5)
    for strike in (70, 100, 140):
        expected = european_price({"name": "heston"} | heston, 100, 0.03, 0.01, "call", strike, 4)
        price = xp.option_price(model, xp.Market(100, 0.03, 0.01), xp.European("call", strike, 4))
        assert price == pytest.approx(expected, abs=1e-8)


ALL_CORRELATED = {"xi": 0.03, "rho": -0.4, "rho_index_nominal": -0.3, "rho_index_real": 0.3}
ALL_CORRELATED |= {"rho_nominal_real": 0.4, "rho_variance_nominal": 0.4, "rho_variance_real": -0.2}


@pytest.mark.parametrize("start", [0, 2])
def test_the_simulation_and_the_approximation_agree_with_euler(start):
    model, rates = inflation(**ALL_CORRELATED), np.array([0.0, 0.03, 0.05])
    expected, noise = euler_prices(
        TYPICAL | ALL_CORRELATED, nominal, real, SIGNS, (1 + rates) ** (3 - start), start, 3,
        paths=40_000, steps_a_year=40, seed=3,
    )  # fmt: skip
    contract = (xp.YearOnYearCaplet if start else xp.ZeroCouponInflation)(SIDES, rates, 3)
    simulated, error = xp.mc_price(model, MARKET, contract, paths=60_000)
    assert (np.abs(simulated - expected) < 4 * np.hypot(noise, error)).all()
    assert (np.abs(xp.option_price(model, MARKET, contract) - expected) < 4 * noise + 1e-4).all()


def test_the_simulation_is_jarrow_yildirim_where_the_rates_matter_most():
    p = TYPICAL | ALL_CORRELATED | {"xi": 0, "theta": 0.0002, "real_vol": 0.02}
    model = xp.HestonInflation(**p)
    for sign, contract in ((0, xp.YearOnYearSwap(0.02, 12)), (1, xp.YearOnYear("cap", 0.02, 12))):
        expected = sum(jarrow_yildirim(p, nominal, real, sign, 1.02, t, t + 1) for t in range(12))
        price, error = xp.mc_price(model, MARKET, contract, paths=20_000)
        assert abs(price - expected) < 4 * error < 0.02 * expected


def test_variance_moves_with_the_rates_as_in_the_full_model():
    """Without these two correlations the prices are many standard errors away."""
    given = example_model("heston_fx").parameters | {"domestic_vol": 0.015, "foreign_vol": 0.015}
    model = xp.HestonFX.from_parameters(
        given | {"rho_variance_domestic": 0.5, "rho_variance_foreign": -0.4}
    )
    for option in (
        xp.European(SIDES, [200, 290, 400], 6),
        xp.Digital(SIDES, [200, 290, 400], 6, pays=["cash", "asset", "asset"]),
    ):
        simulated, error = xp.mc_price(model, MARKET, option, paths=60_000)
        assert (np.abs(xp.option_price(model, MARKET, option) - simulated) < 4 * error).all()
        apart = xp.option_price(xp.HestonFX(**given), MARKET, option) - simulated
        assert (np.abs(apart) > 8 * error).any()


@pytest.mark.parametrize("seed", range(25))
def test_any_correlations_give_a_probability_law(seed):
    rng = np.random.default_rng(seed)
    model, end = xp.HestonInflation(**random_parameters(rng)), 0.02 * 1500 ** rng.random()
    period = Period(model, end - 1 if end > 1 and seed % 2 else 0.0, end)
    assert (cumulants(period, end, 1j * np.geomspace(0.1, 1e9, 60)).real <= 1e-14).all()
    deviation = math.sqrt(-8 * cumulants(period, end, [0.5])[0].real)
    rays = np.outer([0.1, 2, 20], np.exp(1j * np.pi * np.array([3, 4, 5]) / 8)).ravel() / deviation
    low, high = np.clip(strip_of(period, end), -5 / deviation, 1 + 5 / deviation)
    z = np.append(0.5 + rays, [0.95 * low, 1 + 0.95 * (high - 1)])
    v0, xi, normal_variance, _, *steps = period._coefficients()[1:]
    expected = stepped_cumulant(z, v0, xi, normal_variance, np.reshape(steps, (-1, 5)))
    assert cumulants(period, end, z) == pytest.approx(expected, rel=1e-8, abs=1e-9)
    strikes = MARKET.forward(end) * np.exp(deviation * np.linspace(-5, 5, 21))
    puts = xp.option_price(model, MARKET, xp.European("put", strikes, end))
    assert np.diff(np.diff(puts) / np.diff(strikes)).min() > -1e-7


@pytest.mark.parametrize(
    "changes",
    [
        {"v0": 0, "theta": 0},
        {"v0": 1e-12, "theta": 0, "xi": 0.5, "rho_variance_nominal": -0.5},
        {"v0": 0, "kappa": 0, "nominal_speed": 0, "real_speed": 0},
        {"v0": 0, "theta": 0, "nominal_vol": 0, "real_vol": 0},
        {"rho": -1, "rho_index_nominal": 0, "rho_index_real": 0},
        {"rho_nominal_real": 1, "rho_index_real": 0.2},
        {"rho": 0, "rho_index_nominal": -1, "rho_index_real": 0, "rho_nominal_real": 0},
    ],
)
def test_edges_of_the_domain(changes):
    model = inflation(**changes)
    for kind in (xp.ZeroCouponInflation, xp.YearOnYear):
        contract = kind(["floor", "cap", "cap", "cap"], [0.02, 0.03, -0.4, 0.4], 3)
        simulated, error = xp.mc_price(model, MARKET, contract, paths=10_000)
        gaps = np.abs(xp.option_price(model, MARKET, contract) - simulated)
        assert (gaps <= 4 * error + 0.02 * simulated * [1, 1, 0, 0] + 1e-12).all()


def test_greeks_against_jarrow_yildirim():
    p, h = TYPICAL | {"xi": 0, "theta": 0.0002}, 1e-4
    flat = xp.Market(250, 0.04, 0.015)

    def value(periods, spot=250.0, later=0.0, rate=0.04, vol=0.0):
        q = p | {"v0": (math.sqrt(p["v0"]) + vol) ** 2}
        curves = (lambda t: math.exp(-rate * t), lambda t: math.exp(-0.015 * t))
        total = 0.0
        for strike, start, end in periods:
            scale, start = (1, start - later) if start else (spot / 250, 0)
            total += scale * jarrow_yildirim(q, *curves, 1, strike / scale, start, end - later)
        return total

    for contract, periods in (
        (xp.ZeroCouponInflation("cap", 0.02, 3), [(1.02**3, 0, 3)]),
        (xp.YearOnYear("cap", 0.02, 3), [(1.02, t, t + 1) for t in range(3)]),
    ):
        up, down = (value(periods, spot=250 + move) for move in (0.02, -0.02))
        expected = {"delta": (up - down) / 0.04, "gamma": (up + down - 2 * value(periods)) / 4e-4}
        for greek, name, at in (("theta", "later", 0), ("rho", "rate", 0.04), ("vega", "vol", 0)):
            moved = [value(periods, **{name: at + move}) for move in (h, -h)]
            expected[greek] = (moved[0] - moved[1]) / (2 * h)
        found = xp.greeks(xp.HestonInflation(**p), flat, contract)
        assert found == pytest.approx(expected, rel=1e-4)


def test_a_simulation_depends_on_neither_threads_nor_neighbours(monkeypatch):
    found = []
    for threads, rates in (("1", [0.02]), ("3", [0.02, 0.04])):
        monkeypatch.setenv("XLPRICER_THREADS", threads)
        found.append(xp.mc_price(inflation(), MARKET, xp.YearOnYear("cap", rates, 2), paths=5000))
    assert found[0].price[0] == found[1].price[0]
