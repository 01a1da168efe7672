import math

import pytest

from tests.inflation.samples import RANGE, TYPICAL
from tests.support import BS, CALL, assert_error, block, number, numbers
from xlpricer import formulas as f

CAP = {"style": "zc_inflation", "type": "cap", "strike_rate": "2%", "expiry": 5}
SWAPS = {"model": "inflation", **TYPICAL, "spot": 222.8, "valuation_date": "2010-06-01"}
SWAPS |= {"nominal_rate 1Y": 0.01, "nominal_rate 4Y": 0.035, "nominal_rate 30Y": 0.04}
SWAPS |= {"inflation_swap 2Y": 0.03, "inflation_swap 6Y": 0.034, "inflation_swap 20Y": 0.037}


def test_swap_rates_come_back_and_interpolate():
    rate = {"style": "zc_inflation_rate", "expiry": ["1Y", "2Y", "4Y", "6Y", "20Y", "40Y"]}
    found = numbers(f.OPTION_PRICE(SWAPS, rate))[0]
    assert found[[1, 3, 4]] == pytest.approx([0.03, 0.034, 0.037], abs=1e-14)
    assert found[[0, 2, 5]] == pytest.approx([0.03, 0.032, 0.037], abs=5e-5)  # leap days
    swap = {"style": "zc_inflation_swap", "strike_rate": 0.037, "expiry": "20Y"}
    assert number(f.OPTION_PRICE(SWAPS, swap)) == pytest.approx(0, abs=1e-14)
    discount = math.exp(-7305 / 365 * (0.035 + 0.005 * (7305 - 1461) / (10958 - 1461)))
    moved = number(f.OPTION_PRICE(SWAPS, swap, "inflation_swap+", 0.001))
    assert moved == pytest.approx(discount * (1.038**20 - 1.037**20))
    assert_error(f.OPTION_PRICE(SWAPS | {"real_rate": 0.01}, swap)[0][0], "keep one")
    assert_error(f.OPTION_PRICE(SWAPS | {"inflation_swap 6Y": 3.4}, swap)[0][0], "3.4%")


def test_a_mixed_table_keeps_parity_and_marks_only_its_bad_rows():
    table = [
        ["trade", "style", "type", "strike_rate", "expiry", "quantity"],
        ["a", "yoy", "cap", 0, "7Y", 1e4],
        ["b", "yoy", "floor", 0, "7Y", 1e4],
        ["c", "yoy swap", None, 0, "7Y", 1e4],
        ["d", "yoy", "cap", 2, "7Y", 1],
        ["e", "yoy", "cap", 0.02, 6.5, 1],
        ["f", "yoy_caplet", "cap", 0.02, 0.5, 1],
        ["g", "zc_inflation", "cap", None, 5, 1],
    ]
    cap, floor, swap, *bad = (row[0] for row in f.OPTION_PRICE(SWAPS, table))
    assert cap - floor == pytest.approx(swap)
    assert floor > 1
    for cell, word in zip(bad, ("2%", "whole number", "base_index", "no strike_rate"), strict=True):
        assert_error(cell, word)


def test_a_shock_to_the_index_leaves_the_base_where_it_was():
    swap = {"style": "zc_inflation_swap", "strike_rate": 0.02, "expiry": 5}
    before = number(f.OPTION_PRICE(RANGE, swap))
    assert number(f.OPTION_PRICE(RANGE, swap, "spot", 100)) == pytest.approx(before)
    after = number(f.OPTION_PRICE(RANGE, swap, "spot*", 1.01))
    assert after - before == pytest.approx(0.01 * math.exp(-0.075))


def test_explain_names_the_approximation_only_where_there_is_one():
    fx = f.XLP_TEMPLATE("heston_fx")
    for model, contract in ((RANGE, CAP), (fx, CALL), (fx, CALL | {"method": "contour"})):
        assert "full_model" in dict(f.XLP_EXPLAIN(model, contract))["approximation"]
    assert "approximation" not in dict(f.XLP_EXPLAIN(RANGE | {"xi": 0, "kappa": 0}, CAP))
    short = CAP | {"expiry": 1}
    full = dict(f.XLP_EXPLAIN(RANGE, short | {"method": "full_model"}))
    assert "approximation" not in full
    assert full["price"] == number(f.MC_PRICE(RANGE, short))
    assert full["error_estimate"] == number(f.MC_STDERR(RANGE, short))


def test_fx_spellings_and_the_same_option_seen_from_abroad():
    """With constant variance, a call on a currency is a put on the other."""
    shared = {"model": "fx", "v0": 0.01, "kappa": 0, "theta": 0, "xi": 0, "rho": 0, "rho_df": 0.3}

    def seen_from(home, abroad, spot, sign):
        rows = shared | {"spot": spot}
        for side, (rate, speed, vol, rho) in (("domestic", home), ("foreign", abroad)):
            rows |= {f"{side}_rate": rate, f"{side}_speed": speed, f"{side}_vol": vol}
            rows[f"rho_fx_{side}"] = sign * rho
        return rows

    dollar, euro = (0.04, 0.03, 0.01, -0.2), (0.02, 0.1, 0.007, 0.4)
    call = f.OPTION_PRICE(seen_from(dollar, euro, 1.25, 1), block(CALL, strike=1.6, expiry=10))
    put = {"type": "put", "strike": 1 / 1.6, "expiry": 10}
    from_abroad = number(f.OPTION_PRICE(seen_from(euro, dollar, 0.8, -1), put))
    assert number(call) == pytest.approx(from_abroad * 1.25 * 1.6, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "contract", "word"),
    [
        (RANGE | {"rho_index_nominal": 0.9, "rho_index_real": -0.5}, CAP, "cannot hold together"),
        (RANGE | {"real_vol": 0.7}, CAP, "0.7%"),
        (RANGE | {"cash_dividend 1": 2}, CALL, "cash_dividend"),
        (RANGE | {"cash_dividend 4": 2}, CAP, "cash_dividend"),
        (RANGE, {"type": "cap", "strike": 0.02, "expiry": 1}, "strike_rate"),
        (BS, CAP, "black_scholes"),
        (RANGE, CAP | {"elapsed": 1}, "base_index"),
        (RANGE, CAP | {"style": "yoy", "elapsed": 2, "base_index": 240}, "last fixing"),
        (RANGE, CAP | {"style": "yoy_caplet", "base_index": 240}, "ignored"),
        (RANGE, {"style": "zc_inflation_rate", "expiry": 0}, "later expiry"),
        *((RANGE, CALL | {"style": s}, "heston_inflation") for s in ("american", "asian")),
        (RANGE, CALL | {"barrier": 300, "barrier_type": "UO"}, "heston_inflation"),
    ],
)
def test_refusals(model, contract, word):
    assert_error(f.OPTION_PRICE(model, contract)[0][0], word)
    assert_error(f.MC_PRICE(model, contract, 100)[0][0], word)


def test_what_a_simulation_cannot_do():
    assert_error(f.MC_PRICE(RANGE, CAP, 1e8)[0][0], "too large")
    assert_error(f.MC_PRICE(RANGE | {"kappa": 20}, CAP | {"steps": 5})[0][0], "at least 50")
    wild = RANGE | {"nominal_vol": 0.05, "nominal_speed": 0}
    assert_error(f.MC_PRICE(wild, CAP | {"expiry": 40})[0][0], "discount factor")
    heavy = RANGE | {"v0": 0.04, "xi": 1.5, "rho": 0.5}
    assert_error(f.MC_PRICE(heavy, CAP | {"style": "yoy"}, 100)[0][0], "tail")
    assert_error(
        f.GREEKS(RANGE, CAP | {"method": "full_model", "expiry": 1}, "delta")[0][0], "delta"
    )
    digital = CALL | {"style": "digital", "strike": [249, 250], "expiry": 0}
    assert f.MC_PRICE(RANGE, digital, 100) == [[1, 0]]
