"""Every model against every style and function: a cell is right, or a refusal that is true."""

import math
import re

import numpy as np
import pytest

from tests.examples import CONTRACTS, template
from tests.risk.books import table
from tests.support import CALL, KOU, assert_error, block, example_model, number, numbers
from xlpricer import CellError
from xlpricer import formulas as f
from xlpricer.engines.sampling import FEWEST_PATHS
from xlpricer.engines.table import SIMULATORS, find_engine
from xlpricer.models.catalogue import MODELS
from xlpricer.products.fields import STYLES

RETURNS = np.random.default_rng(1).normal(0, 0.01, 60)
HISTORY = [["price"], *([level] for level in (100 * np.exp(RETURNS.cumsum())).tolist())]


def simulated(name, contract):
    return f.MC_PRICE(block(template(name)), block(contract), FEWEST_PATHS)[0][0]


def assert_advice_holds(name, contract, cell):
    """Whatever the refusal sends the user to does price the contract."""
    assert_error(cell, name)
    style, dated = contract["style"], "dates" in contract
    if "MC_PRICE simulates" in cell.message:
        dates = {"dates": 4} if "give them dates" in cell.message else {}
        assert isinstance(simulated(name, contract | dates), float), cell
    else:
        others = re.search(r"model = (.*)", cell.message)
        assert others or cell.message.endswith("use OPTION_PRICE"), cell
        for other in others[1].split(", ") if others else [name]:
            assert find_engine(style, "auto", example_model(other), dated=dated), cell


def test_every_style_has_an_example():
    assert CONTRACTS.keys() == STYLES.keys()


@pytest.mark.parametrize("name", MODELS)
def test_a_refusal_leads_to_a_price(name):
    model, sheet = example_model(name), block(template(name))
    for style, contract in CONTRACTS.items():
        dated = "dates" in contract
        if not any(simulator.fits(style, model, dated=True) for simulator in SIMULATORS):
            assert_advice_holds(name, contract, simulated(name, contract))
        if find_engine(style, "auto", model, dated=dated) is None:
            ((refusal,),) = f.OPTION_PRICE(sheet, block(contract))
            assert_advice_holds(name, contract, refusal)
            assert_error(f.COS_PRICE(sheet, block(contract))[0][0], refusal.message)
            assert f.GREEKS(sheet, block(contract), "vega") == [[refusal]]
            assert f.BOOK_VALUE(sheet, table(contract), "value")[1][1] == refusal


@pytest.mark.parametrize("name", MODELS)
def test_functions_of_the_law_agree_or_refuse(name):
    sheet = block(template(name))
    price = number(f.OPTION_PRICE(sheet, block(CALL)))
    for function in (f.COS_PRICE, f.FFT_PRICE, f.KOU_PRICE):
        ((cell,),) = function(sheet, block(CALL))
        if isinstance(cell, CellError):
            assert_error(cell, function.__name__, "use OPTION_PRICE")
        else:
            assert cell == pytest.approx(price, abs=1e-7)
    vol = number(f.IMPLIED_VOL(sheet, block(CALL), price))
    assert number(f.MODEL_VOL(sheet, block(CALL))) == pytest.approx(vol, abs=1e-7)
    if not MODELS[name]._law.levy:
        ((cell,),) = f.FIT_RETURNS(name, HISTORY)
        assert_error(cell, "not independent")
        assert "two_asset" not in cell.message
        assert name != "mean_reverting" or "variance" not in cell.message


def test_a_contract_on_the_first_of_two_assets_is_priced_as_under_its_own_model():
    jumps = {"sigma1": 0.16, "lambda1": 1, "p1": 0.4, "jump_up1": 0.1, "jump_down1": 0.2}
    kou = example_model("kou")
    trades = table(
        *(c for s, c in CONTRACTS.items() if find_engine(s, "auto", kou, dated="dates" in c))
    )
    found = numbers(f.OPTION_PRICE(block(template("two_asset", **jumps)), trades))
    assert found == pytest.approx(numbers(f.OPTION_PRICE(block(KOU), trades)), abs=1e-6)


def test_a_hybrid_is_discounted_by_its_own_curve_everywhere():
    sheet = block(template("heston_hull_white", r0=0.01, rate_mean=0.08, rate_speed=0.5, rate=0.01))
    span = (1 - math.exp(-0.5 * 5)) / 0.5  # Vasicek's bond, at a rate_vol of 0.01
    bond = math.exp((0.08 - 2e-4) * (span - 5) - 5e-5 * span**2 - 0.01 * span)
    pair, forward = table(*(CALL | {"type": t, "expiry": 5} for t in "cp")), 100 * math.exp(-0.1)
    for call, put in (
        *(numbers(each(sheet, pair)) for each in (f.OPTION_PRICE, f.COS_PRICE, f.FFT_PRICE)),
        numbers(f.COS_PRICE(sheet, pair, 512)),
        numbers(f.GREEKS(sheet, pair, "price")),
        [row[1] for row in f.BOOK_VALUE(sheet, pair, "value")[1:3]],
    ):
        assert call - put == pytest.approx(forward - 100 * bond, abs=1e-7)
    call, put = numbers(f.MC_PRICE(sheet, pair, 20_000))
    noise = numbers(f.MC_STDERR(sheet, pair, 20_000)).sum()
    assert call - put == pytest.approx(forward - 100 * bond, abs=4 * noise)


def test_a_volatility_is_by_the_method_that_is_named():
    sheet, simulation = block(template("heston_fx")), block(CALL, method="full_model")
    price = f.OPTION_PRICE(sheet, block(CALL, method="full_model", type="put"))
    by_price = f.IMPLIED_VOL(sheet, block(CALL, type="put"), price)
    assert number(f.MODEL_VOL(sheet, simulation)) == pytest.approx(number(by_price), abs=1e-12)
    assert_error(f.MODEL_VOL(block(KOU), simulation)[0][0], "method = full_model")
