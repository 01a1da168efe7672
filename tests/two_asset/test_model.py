"""The model's rows and constraints, and what the other functions make of it."""

import math

import numpy as np
import pytest

import xlpricer as xp
from tests.oracles import two_asset as oracle
from tests.support import CALL, KOU, assert_error, block, column, numbers
from tests.two_asset.support import (
    BARRIERS,
    COMMON,
    EXCHANGE,
    JUMPS,
    PLAIN,
    SPREAD,
    TERMINAL,
    cell,
    price,
    table,
)
from xlpricer.formulas import CALIBRATE, COMPARE_MODELS, FIT_RETURNS, MC_PRICE, OPTION_PRICE

QUOTES = [["strike", "expiry", "vol"], [90, 1, 0.22], [100, 1, 0.21], [110, 1, 0.2]]


@pytest.mark.parametrize(
    "fields", [{}, {"style": "american"}, {"barrier": 130, "barrier_type": "UO"}]
)
def test_a_contract_on_one_asset_is_on_the_first(fields):
    own = {"sigma1": 0.16, "lambda1": 1, "p1": 0.4, "jump_up1": 0.1, "jump_down1": 0.2}
    model = JUMPS | own | {"lambda": 0}
    assert price(model, CALL | fields) == pytest.approx(price(KOU, CALL | fields), abs=1e-6)


def test_the_first_asset_s_law_holds_the_common_jumps():
    alone = CALL | {"style": "basket", "weight2": 0}
    assert price(COMMON, CALL) == pytest.approx(oracle.by_quadrature(COMMON, alone), abs=1e-7)


def test_override_pairs_reach_the_second_asset():
    found = OPTION_PRICE(
        block(PLAIN), block(EXCHANGE), "spot2*", column([0.9, 1.1]), "correlation", [[-0.3, 0.8]]
    )
    expected = [
        [oracle.margrabe(PLAIN | {"spot2": spot2, "rho": rho}, EXCHANGE) for rho in (-0.3, 0.8)]
        for spot2 in (85.5, 104.5)
    ]
    assert numbers(found) == pytest.approx(np.array(expected), abs=1e-8)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (COMMON | {"jump_mean2": 0.6, "jump_vol2": 0.9}, "no finite forward"),
        (JUMPS | {"jump_up1": 1}, "jump_up1"),
        (PLAIN | {"rho": 50}, "50%"),
        (PLAIN | {"lambda2": 1, "p2": 0.5}, "jump_up2, jump_down2"),
        (PLAIN | {"jump_vol1": 0.1}, "lambda"),
        (PLAIN | {"eta1": 10}, "jump_up1"),
        ({n.replace("dividend2", "dividend 2"): v for n, v in PLAIN.items()}, "pillar"),
    ],
)
def test_bad_models(model, words):
    assert_error(cell(model, EXCHANGE), words)


@pytest.mark.parametrize("function", [OPTION_PRICE, MC_PRICE])
@pytest.mark.parametrize(
    ("model", "contract", "words"),
    [
        (KOU, SPREAD, "spread contracts under kou"),
        (PLAIN, EXCHANGE | {"strike": 5}, "strike would be ignored"),
        (PLAIN, TERMINAL[-1] | {"weight2": -1}, "above 0"),
        (PLAIN, BARRIERS[0] | {"barrier_type": "knock-out"}, "up-and-in"),
        (PLAIN, BARRIERS[0] | {"barrier_pct": 1.2}, "barrier would be ignored"),
        (PLAIN | {"cash_dividend 6M": 1}, SPREAD, "cash dividend"),
    ],
)
def test_bad_contracts(function, model, contract, words):
    assert_error(function(block(model), block(contract))[0][0], words)


def test_fits_refuse_it():
    assert_error(CALIBRATE(block(PLAIN), QUOTES)[0][0], "two_asset cannot be fitted")
    history = [100 + day**2 % 7 for day in range(40)]
    assert_error(FIT_RETURNS("two_asset", history)[0][0], "two_asset cannot be fitted")
    header, fitted, refused = COMPARE_MODELS(block(PLAIN), QUOTES, [["models", "two_asset, BS"]])
    assert (fitted[1], refused[1]) == ("converged", "failed")
    assert "cannot be fitted" in refused[header.index("warning")]


def test_a_simulation_depends_on_neither_threads_nor_neighbours(monkeypatch):
    contracts, results = [SPREAD, BARRIERS[0], BARRIERS[7]], []
    for threads in "13":
        monkeypatch.setenv("XLPRICER_THREADS", threads)
        model = xp.TwoAsset.from_parameters(
            {n: v for n, v in JUMPS.items() if n not in ("model", "spot", "rate", "dividend")}
        )
        market = xp.Market(100, 0.05, 0.02)
        results.append(xp.mc_price(model, market, xp.Spread("call", 5, 1), paths=30_000).price)
    assert results[0] == results[1] == MC_PRICE(block(JUMPS), table(contracts), 30_000)[0][0]


def test_a_simulation_refuses_an_unbounded_payoff_with_no_variance():
    wild = JUMPS | {"jump_up1": 0.6}
    assert_error(MC_PRICE(block(wild), block(SPREAD))[0][0], "variance")
    put = SPREAD | {"type": "put"}
    assert MC_PRICE(block(wild), block(put))[0][0] == pytest.approx(price(wild, put), rel=0.02)
    assert_error(MC_PRICE(block(JUMPS), block(SPREAD, tolerance=0.1))[0][0], "tolerance")


def test_the_typed_contracts():
    model, market = xp.TwoAsset(0.2, 0.3, 0.5, 95, 0.01), xp.Market(100, 0.05, 0.02)
    kinds = xp.Exchange, xp.Spread, xp.Basket, xp.BestOf, xp.WorstOf
    for kind, contract in zip(kinds, TERMINAL[1::2], strict=True):
        option = kind(**{name: value for name, value in contract.items() if name != "style"})
        expected = oracle.by_quadrature(PLAIN, contract)
        assert xp.option_price(model, market, option) == pytest.approx(expected, abs=1e-6)
    with pytest.raises(xp.InputError, match="sign of each weight"):
        xp.Spread("call", -math.pi, 1)
