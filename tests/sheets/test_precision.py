"""The model row that sets every contract's default tolerance."""

import math

import pytest
from scipy.special import ndtri

import xlpricer as xp
from tests.examples import CONTRACTS
from tests.risk.books import table
from tests.support import BS, CALL, HESTON, KOU, assert_error, black_scholes, block, number
from xlpricer import formulas as f

LOOSE = block(KOU, precision=1e-4)


def tolerance(model, contract, *pairs):
    return dict(f.XLP_EXPLAIN(model, block(contract), *pairs))["tolerance"]


@pytest.mark.parametrize(
    ("style", "unit"),
    [
        *((style, 100) for style in ("european", "american", "barrier", "asian")),
        *((style, 1) for style in ("cds", "survival", "cliquet")),
        ("swing", 200),
    ],
)
def test_it_is_a_share_of_each_contracts_unit(style, unit):
    assert tolerance(LOOSE, CONTRACTS[style]) == pytest.approx(1e-4 * unit)


@pytest.mark.parametrize("style", ["digital", "touch"])
@pytest.mark.parametrize("payout", [1, 1e6])
def test_for_a_fixed_sum_it_follows_the_payout_and_not_spot(style, payout):
    contract = CONTRACTS[style] | {"payout": payout}
    assert tolerance(LOOSE, contract) == pytest.approx(1e-3 * payout)


def test_a_digital_on_an_index_can_still_be_solved_for():
    model = block(BS, spot=6600, precision=1e-5)
    digital = {"style": "digital", "type": "call", "expiry": 1}
    strike = number(f.SOLVE_FOR(model, block(digital), "strike", 0.3))
    rate, sigma = BS["rate"], BS["sigma"]
    drift = rate - BS["dividend"] - sigma**2 / 2
    expected = 6600 * math.exp(drift - sigma * ndtri(0.3 * math.exp(rate)))
    assert strike == pytest.approx(expected, rel=1e-4)


def test_vega_where_a_long_step_would_leave_the_domain_on_both_sides():
    wide = block(HESTON, v0=0.03, theta=9, kappa=0.005, precision=1e-4)
    up, down = (number(f.OPTION_PRICE(wide[:-1], block(CALL), "vol+", step)) for step in (0, -1e-4))
    assert number(f.GREEKS(wide, block(CALL), "vega")) == pytest.approx(
        (up - down) / 1e-4, rel=0.01
    )


def test_a_contracts_own_tolerance_wins_and_a_pair_may_set_it():
    assert tolerance(LOOSE, CALL | {"tolerance": 1e-7}) == 1e-7
    assert tolerance(block(KOU), CALL, "precision", 1e-6) == pytest.approx(1e-4)
    assert tolerance(LOOSE, CALL, "spot*", 2) == pytest.approx(0.02)


def test_prices_are_within_it_and_simulations_pass_it_by():
    found = xp.option_price(
        xp.BlackScholes(0.2),
        xp.Market(100, 0.05, 0.02, precision=1e-5),
        xp.European("call", 100, 1),
    )
    assert found == pytest.approx(black_scholes("call", 100, 1), abs=1e-3)
    assert number(f.MC_PRICE(LOOSE, block(CALL), 200)) == number(
        f.MC_PRICE(block(KOU), block(CALL), 200)
    )


def test_a_fit_hands_it_on():
    quotes = [["strike", "expiry", "vol"], [90, 1, 0.22], [110, 1, 0.2]]
    fitted = f.CALIBRATE(block(BS, precision=1e-5), quotes)
    assert tolerance(fitted, CONTRACTS["american"]) == pytest.approx(1e-3)


@pytest.mark.parametrize("slip", [5, 0, -1e-5])
def test_a_number_of_digits_is_refused(slip):
    assert_error(f.OPTION_PRICE(block(KOU, precision=slip), block(CALL))[0][0], "share of spot")


def test_a_column_of_that_name_is_a_label_only_if_it_holds_text():
    expected = f.OPTION_PRICE(block(KOU), table(CALL))
    assert f.OPTION_PRICE(block(KOU), table(CALL | {"Precision": "high"})) == expected
    assert_error(f.OPTION_PRICE(block(KOU), table(CALL | {"precision": 1e-5}))[0][0], "model range")
    labelled = f.SCENARIOS(block(KOU), table(CALL), [["precision", "spot*"], ["rough", 1]])
    assert labelled[1][:2] == ["rough", 0]
    shocked = f.SCENARIOS(block(KOU), table(CALL), [["precision=", "spot*"], [1e-4, 1]])
    assert_error(shocked[0][0], "no shock")
