"""Models that have no characteristic function, simulated and compared with closed forms."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import gamma, multivariate_normal, norm, poisson

import xlpricer as xp
from tests.support import CALL, assert_error, block, number
from xlpricer.formulas import MC_PRICE, MC_STDERR
from xlpricer.models.base import Model
from xlpricer.models.catalogue import MODELS
from xlpricer.models.levy.black_scholes import DIFFUSION_VOL
from xlpricer.sheets.ranges import model_range, model_rows

RATE, YIELD, SIGMA = 0.05, 0.02, 0.25
FORWARD = 100 * math.exp(RATE - YIELD)
MARKET, BOTH = xp.Market(100, RATE, YIELD), [["call"], ["put"]]


@dataclass(frozen=True)
class Stepped(Model):
    """Black and Scholes's model, by two draws a step and a variance that it carries along."""

    sigma: float = DIFFUSION_VOL.field()
    name = "stepped"
    _draws = 2

    def _initial_state(self):
        return (self.sigma**2,)

    def _step(self, years, span, prices, state, normals):
        return (
            np.sqrt(state[0] * span) * (0.6 * normals[0] + 0.8 * normals[1]) - state[0] * span / 2
        )


@dataclass(frozen=True)
class Local(Model):
    """The volatility is sigma (price / 100)^power, times 1 + growth * years."""

    sigma: float = DIFFUSION_VOL.field()
    name = "local"
    power, growth = 0.0, 0.0

    def _local_volatility(self, years, prices):
        return self.sigma * (np.maximum(prices, 1) / 100) ** self.power * (1 + self.growth * years)


lognormal = pytest.mark.parametrize("model", [Stepped(SIGMA), Local(SIGMA)], ids=lambda m: m.name)


def assert_agrees(model, option, exact, market=MARKET, shortfall=0.0, steps=4):
    price, error = xp.mc_price(model, market, option, paths=40_000, steps=steps)
    assert (price - exact < 4 * error + 1e-12).all()
    assert (exact - price < 4 * error + 1e-12 + shortfall * np.abs(exact)).all()
    assert (error < 0.01 * np.max(exact) + 0.01).all()


def black(sign, strike, forward=FORWARD, deviation=SIGMA):
    d1 = np.log(forward / np.asarray(strike)) / deviation + deviation / 2
    cash, asset = norm.cdf(sign * (d1 - deviation)), norm.cdf(sign * d1)
    return math.exp(-RATE) * sign * (forward * asset - strike * cash), math.exp(-RATE) * cash


@lognormal
def test_europeans_and_digitals(model):
    strikes = np.array([80.0, 100, 130])
    europeans, digitals = black(np.array([[1], [-1]]), strikes)
    assert_agrees(model, xp.European(BOTH, strikes, 1), europeans)
    assert_agrees(model, xp.Digital(BOTH, strikes, 1), digitals)


@lognormal
def test_barriers_on_two_dates_are_bivariate_normal(model):
    def both_above(tilt):
        """P(above 90 at half a year, and above the strike of 100 at one), with the log's drift."""
        times = np.array([0.5, 1])
        means = np.log([100 / 90, 1]) + (RATE - YIELD + tilt * SIGMA**2) * times
        return multivariate_normal(cov=SIGMA**2 * np.minimum.outer(times, times)).cdf(means)

    out = 100 * (math.exp(-YIELD) * both_above(0.5) - math.exp(-RATE) * both_above(-0.5))
    barriers = xp.Barrier("call", 100, 1, 90, ["down-and-out", "down-and-in"], dates=2)
    assert_agrees(model, barriers, np.array([out, black(1, 100)[0] - out]))
    expired = xp.Barrier("call", 95, 0, [90, 105], "down-and-in", dates=1)
    assert xp.mc_price(model, MARKET, expired).price.tolist() == [0, 5]


@lognormal
def test_asians(model):
    times = np.arange(1, 5) / 4
    variance = SIGMA**2 * np.minimum.outer(times, times).mean()
    mean = 100 * math.exp((RATE - YIELD - SIGMA**2 / 2) * times.mean() + variance / 2)
    geometric = xp.Asian("call", 100, 1, 4, average="geometric")
    assert_agrees(model, geometric, black(1, 100, mean, math.sqrt(variance))[0])
    arithmetic = xp.Asian(BOTH, 100, 1, 4)
    assert_agrees(model, arithmetic, xp.option_price(xp.BlackScholes(SIGMA), MARKET, arithmetic))


@lognormal
def test_bermudans(model):
    put = xp.Bermudan("put", [100, 115], 1, 4)
    exact = xp.option_price(xp.BlackScholes(SIGMA), MARKET, put)
    assert (exact > black(-1, np.array([100, 115]))[0] + 0.2).all()
    assert_agrees(model, put, exact, shortfall=2e-3)


@lognormal
def test_paths_have_the_lognormal_law(model):
    times = np.array([0.25, 1])
    logs = np.log(xp.simulate_paths(model, MARKET, times, paths=10_000) / 100)
    assert logs.mean(axis=1) == pytest.approx((RATE - YIELD - SIGMA**2 / 2) * times, abs=0.01)
    assert np.cov(logs) == pytest.approx(SIGMA**2 * np.minimum.outer(times, times), rel=0.08)


def test_local_volatility_is_read_at_each_price():
    class SquareRoot(Local):
        power = -0.5

    # With dS = a sqrt(S) dW, the price is a Poisson sum of exponentials whose mean is a^2 T / 2.
    strikes, size, counts = np.array([70, 100, 140]), (10 * SIGMA) ** 2 / 2, np.arange(1, 150)
    beyond = [gamma.sf(strikes[:, None] / size, counts + more) for more in (0, 1)]
    calls = counts * size * beyond[1] - strikes[:, None] * beyond[0]
    exact = calls @ poisson.pmf(counts, 100 / size)
    call = xp.European("call", strikes, 1)
    assert_agrees(SquareRoot(SIGMA), call, exact, xp.Market(100, 0), steps=None)


def test_local_volatility_is_read_at_each_time():
    class Rising(Local):
        growth = 1.0

    exact = black(-1, 100, deviation=SIGMA * math.sqrt(7 / 3))[0]  # the mean of (1 + t)^2
    assert_agrees(Rising(SIGMA), xp.European("put", 100, 1), exact, steps=40)


@lognormal
def test_what_needs_a_bridge_or_a_transform_is_refused(model):
    with pytest.raises(xp.UnsupportedError, match="cannot be watched continuously; give dates"):
        xp.mc_price(model, MARKET, xp.DoubleBarrier("call", 100, 1, 80, 120, "knock-out"))
    with pytest.raises(xp.UnsupportedError, match="no characteristic function"):
        xp.cos_price(model, MARKET, xp.European("call", 100, 1))


def test_a_model_that_has_only_paths_is_sent_to_monte_carlo():
    with pytest.raises(xp.UnsupportedError, match=r"MC_PRICE simulates them$"):
        xp.option_price(Stepped(SIGMA), MARKET, xp.Asian("call", 100, 1, 4))


def test_steps_that_are_not_numbers_are_refused():
    class Broken(Local):
        growth = math.nan

    with pytest.raises(xp.NumericalError, match="overflow"):
        xp.mc_price(Broken(SIGMA), MARKET, xp.European("put", 100, 1), paths=100)


def test_a_worksheet_needs_only_the_catalogue(monkeypatch):
    monkeypatch.setitem(MODELS, "stepped", Stepped)
    for module in (model_range, model_rows):
        monkeypatch.setattr(module, "MODEL_NAMES", model_rows.Vocabulary.of({"stepped": ()}))
    model = block({"model": "stepped", "spot": 100, "rate": RATE, "dividend": YIELD}, sigma=SIGMA)
    price, error = (number(f(model, block(CALL), 10_000)) for f in (MC_PRICE, MC_STDERR))
    assert abs(price - black(1, 100)[0]) < 4 * error < 0.5
    assert_error(MC_PRICE(model, block(CALL, style="lookback"))[0][0], "give dates")
