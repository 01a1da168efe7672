from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.support import BS, CALL, assert_error, black_scholes, block, number, numbers
from xlpricer import CellError
from xlpricer.formulas import COS_PRICE, KOU_BARRIER

MODEL = block(BS)
DATED = block(BS, valuation_date=date(2026, 1, 1))


def call(strike=100, expiry=1):
    return pytest.approx(black_scholes("call", strike, expiry), abs=1e-9)


def test_a_table_lines_up_with_its_rows():
    table = [
        [None] * 6,
        [None, "Trade ID", "Type", "STRIKE", "expiry", "quantity"],
        [None, "a", "C", 90, 1, None],
        [None] * 6,
        [None, 7, " call ", "1,100.0", "6M", -2],
        [None, "", None, None, None, None],
    ]
    short = pytest.approx(-2 * black_scholes("call", 1100, 0.5), abs=1e-9)
    assert COS_PRICE(MODEL, table) == [[call(90)], [None], [short], [None]]


def test_a_block_returns_in_the_direction_of_its_ladder():
    across = [["type", "call"], ["strike", 90, None, 110, None], ["expiry", 1]]
    assert COS_PRICE(MODEL, across) == [[call(90), None, call(110)]]
    down = [["type", "strike", "expiry"], ["call", 90, 1], [None, 110, None]]
    assert COS_PRICE(MODEL, down) == [[call(90)], [call(110)]]


def test_a_value_further_along_a_ladder_belongs_to_its_own_rung():
    ladder = [["type", "call"], ["strike", 90, 110], ["expiry", 1], ["quantity", None, 0]]
    assert COS_PRICE(MODEL, ladder) == [[call(90), 0]]


def test_frames_and_arrays_are_ranges():
    frame = pd.DataFrame({"type": "call", "strike": [90, 110], "expiry": 1, "quantity": [1, None]})
    assert COS_PRICE(MODEL, frame) == [[call(90)], [call(110)]]
    assert COS_PRICE(MODEL, CALL, None, "strike", np.array([90, 110])) == [[call(90), call(110)]]


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        *[({"expiry": e}, 181) for e in (date(2026, 7, 1), "2026-07-01", 46204, "6M", "181D")],
        ({"days": 30}, 30),
        ({"days": 365, "expiry": "1Y"}, 365),
    ],
)
def test_ways_to_give_an_expiry(fields, days):
    contract = block({"type": "call", "strike_pct": "110%"} | fields)
    assert number(COS_PRICE(DATED, contract)) == call(110, days / 365)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"type": None}, ["no type"]),
        ({"type": "cal"}, ["cal", "did you mean call"]),
        ({"strike": -5}, ["strike = -5", "above 0"]),
        ({"strike": None}, ["no strike"]),
        ({"strike": "1,300"}, ["1300 or 1.300"]),
        ({"strike": CellError("#N/A", "")}, ["strike", "error cell"]),
        ({"quantity": "#REF!"}, ["quantity", "error cell"]),
        ({"comment": CellError("#N/A", "")}, ["comment", "error cell"]),
        ({"expiry": date(2027, 1, 1)}, ["2027-01-01", "valuation_date"]),
        ({"expiry": 46388}, ["2027-01-01", "valuation_date"]),
        ({"expiry": 365}, ["365D"]),
        ({"expiry": -1}, ["expiry = -1"]),
        ({"expiry": "soon"}, ["soon", "tenor"]),
        ({"days": 30}, ["expiry and days"]),
        ({"strike_pct": 110, "strike": None}, ["strike_pct = 110", "110%"]),
        ({"rebate": 1}, ["rebate", "european"]),
        ({"rebate_paid": "at_hit"}, ["rebate_paid", "european"]),
        ({"dates": 12}, ["dates", "european"]),
        ({"style": "european", "barrier": 120}, ["barrier", "ignored"]),
        ({"barrier": 120, "barrier_type": "UO"}, ["OPTION_PRICE"]),
        ({"strike": "100%"}, ["100%", "strike_pct"]),
        ({"style": "american"}, ["american"]),
        ({"method": "laplace"}, ["method = laplace", "cos"]),
    ],
)
def test_a_bad_contract_marks_its_own_cell(changes, words):
    bad = CALL | changes
    good = [CALL.get(name) for name in bad]
    first, second, third = COS_PRICE(MODEL, [list(bad), good, list(bad.values()), good])
    assert first == third == [call()]
    assert_error(second[0], *words)


def test_an_expired_contract_is_an_error_and_one_expiring_today_is_intrinsic():
    days = [["2025-12-31", "2026-01-01"]]
    ((expired, today),) = COS_PRICE(DATED, block(CALL, strike=90), None, "expiry", days)
    assert_error(expired, "before valuation_date")
    assert today == 10


def test_zero_is_as_good_as_blank_in_a_field_that_the_style_ignores():
    unused = dict.fromkeys(
        ["barrier", "barrier_type", "rebate", "rebate_paid", "dates", "lower"], 0
    )
    assert number(COS_PRICE(MODEL, block(CALL | unused))) == call()


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("quantiy", ["quantiy", "did you mean quantity"]),
        ("rebate (k)", ["did you mean rebate"]),
        ("sytle", ["did you mean style"]),
        ("K", ["two columns for strike"]),
        ("spot", ["spot", "model range"]),
        ("sigma", ["sigma", "model range"]),
        ("vol", ["vol", "model range"]),
        ("q", ["model range"]),
        ("rate 1Y", ["model range"]),
        ("#REF!", ["error cell"]),
    ],
)
def test_a_column_that_must_not_pass_for_a_label(header, words):
    assert_error(COS_PRICE(MODEL, [[*CALL, header], [*CALL.values(), 2]])[0][0], *words)


@pytest.mark.parametrize("header", ["notes", "desk", "price", "trade date", "delta", "state", None])
def test_labels(header):
    assert number(COS_PRICE(MODEL, [[*CALL, header], [*CALL.values(), 2]])) == call()


def test_a_block_has_no_labels():
    assert_error(COS_PRICE(MODEL, block(CALL, strik=1))[0][0], "strik", "did you mean strike")


def test_a_barrier_implies_its_style():
    contract = block(CALL, barrier_pct=1.2, barrier_type="Up and Out")
    assert numbers(KOU_BARRIER(MODEL, contract)) == pytest.approx(1.132492141, abs=1e-8)


def test_a_block_may_have_a_heading():
    assert number(COS_PRICE(MODEL, [["Field", "Value"], *block(CALL)])) == call()


def test_today_is_no_time_even_if_the_valuation_date_has_a_time_of_day():
    model = block(BS, valuation_date="2026-01-01 14:30")
    days = np.array(["2026-01-01"], dtype="datetime64[ns]")
    assert COS_PRICE(model, block(CALL, strike=90), None, "expiry", days) == [[10]]
