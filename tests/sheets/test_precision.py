"""The model row that sets every contract's default tolerance."""

import pytest

import xlpricer as xp
from tests.examples import CONTRACTS
from tests.risk.books import table
from tests.support import BS, CALL, KOU, assert_error, black_scholes, block, number
from xlpricer import formulas as f

LOOSE = block(KOU, precision=1e-4)


def tolerance(model, contract, *pairs):
    return dict(f.XLP_EXPLAIN(model, block(contract), *pairs))["tolerance"]


@pytest.mark.parametrize(
    ("style", "unit"),
    [
        *((style, 100) for style in ("european", "digital", "american", "barrier", "asian")),
        *((style, 1) for style in ("cds", "survival", "cliquet")),
        ("swing", 200),
    ],
)
def test_it_is_a_share_of_each_contracts_unit(style, unit):
    assert tolerance(LOOSE, CONTRACTS[style]) == pytest.approx(1e-4 * unit)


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
