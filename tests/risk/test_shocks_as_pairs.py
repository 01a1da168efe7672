"""Every shock is also a pair in the pricing functions."""

import math
import random

import numpy as np
import pytest

from tests.examples import CONTRACTS, template
from tests.support import (
    BS,
    CALL,
    HESTON,
    KOU,
    assert_error,
    black_scholes,
    block,
    column,
    number,
    numbers,
)
from xlpricer import CellError
from xlpricer import formulas as f
from xlpricer.products.fields import STYLES

CURVES = {"rate": None, "rate 3M": 0.02, "rate 1Y": 0.04, "rate 5Y": 0.045}
FORWARDS = {"dividend": None, "forward 6M": 100.2, "forward 2Y": 104, "forward 5Y": 113}
CASH = {"cash_dividend 0.05": 1.5, "cash_dividend 0.9": 1.5}
MARKETS = {
    "flat": {},
    "yield curve": CURVES | {"dividend": None, "dividend 6M": 0.01, "dividend 2Y": 0.03},
    "forwards": CURVES | FORWARDS,
    "cash": CASH,
}
_TWO_ASSET = [name for name, style in STYLES.items() if style.on_two_assets]
_INFLATION = [name for name in STYLES if name.startswith(("zc_", "yoy_"))]
_HYBRID = ["stock_bond", "gmab"]
_ONE_ASSET = [name for name in STYLES if name not in (*_TWO_ASSET, *_INFLATION, *_HYBRID)]
# A rate or a probability has no profit, so SCENARIOS shows it only by trade.
STYLES_UNDER = {
    "black_scholes": _ONE_ASSET,
    "kou": ["european", "bermudan", "barrier", "touch", "lookback", "cds", "forward_start"],
    **dict.fromkeys(("nig", "vg", "heston", "bates", "affine", "kou_cir"), ("european", "digital")),
    "hyper_exponential": ["european", "barrier"],
    "heston_hull_white": ["european", *_HYBRID],
    "heston_cir": ["european"],
    "heston_inflation": _INFLATION,
    "two_asset": _TWO_ASSET,
}


def rows(fields, **changes):
    return block({name: value for name, value in (fields | changes).items() if value is not None})


def random_shocks(rng, model):
    """Up to three, on different things, and of those that mean the same as a pair."""
    values = {"vol": 0.2} | {name: value for name, value in model.items() if name != "model"}
    values = {name: value for name, value in values.items() if value is not None}
    for pillar in [name for name in values if " " in name]:
        values.setdefault(pillar.split()[0], values[pillar])
    values = {"rate": 0.04, "dividend": 0.01} | values
    names = rng.choices([*values, "spot", "vol", "days_passed", "days_passed"], k=rng.randint(1, 3))
    if "sigma" in names:  # which vol spells too
        names = [name for name in names if name != "vol"]
    shocks = {}
    for name in {name.split()[0]: name for name in names}.values():
        factor = rng.uniform(0.92, 1.08)
        if name == "days_passed":
            shocks[name] = rng.choice([1, 10, 30])
            continue
        sizes = {"=": values[name] * factor, "*": factor, "+": values[name] * (factor - 1)}
        operation = rng.choice("=+" if name == "dividend" else "=*+")
        shocks[name + operation] = sizes[operation]
    return dict(sorted(shocks.items(), key=_turn))


def _turn(shock):
    """Pairs apply as they are typed, and SCENARIOS moves spot first and volatility last."""
    name = shock[0].rstrip("=*+")
    return (name != "spot") + (name == "vol")


@pytest.mark.parametrize("market", MARKETS)
@pytest.mark.parametrize("name", STYLES_UNDER)
def test_a_price_with_pairs_less_the_base_is_the_scenarios_profit(name, market):
    rng, model, compared = random.Random(f"{name} {market}"), template(name), 0
    if market != "flat" and "r0" in model:
        model |= {"r0": None, "rate_mean": None, "rate": 0.04}
    model |= MARKETS[market]
    if (name, market) == ("heston_inflation", "cash"):
        pytest.skip("an index pays no cash")
    for style in STYLES_UNDER[name]:
        contract = CONTRACTS[style]
        (base,) = f.OPTION_PRICE(rows(model), block(contract))[0]
        if isinstance(base, CellError):
            assert market != "flat"
            continue
        for _ in range(max(3, 24 // len(STYLES_UNDER[name]))):
            shocks = random_shocks(rng, model)
            table = [["scenario", *shocks], ["one", *shocks.values()]]
            book = [list(contract), list(contract.values())]
            profit = f.SCENARIOS(rows(model), book, table, "trade")[1][1]
            pairs = [item for shock in shocks.items() for item in shock]
            (price,) = f.OPTION_PRICE(rows(model), block(contract), *pairs)[0]
            if isinstance(profit, CellError):
                assert_error(price)
            elif isinstance(price, CellError):
                assert_error(price, "days_passed", "may be exercised")
                assert (style, market) == ("american", "cash")
            else:
                premiums = contract.get("coupon", 0) * shocks.get("days_passed", 0) / 365
                assert price - base == pytest.approx(profit + premiums, abs=1e-9), (style, shocks)
                compared += 1
    assert compared or market == "cash"


def test_vol_moves_hestons_variances_in_every_pricing_function():
    roots = {name: math.sqrt(HESTON[name]) + 0.05 for name in ("v0", "theta")}
    typed = block(HESTON | {name: root**2 for name, root in roots.items()})
    for function, *more in (
        (f.OPTION_PRICE,),
        (f.COS_PRICE, None),
        (f.FFT_PRICE,),
        (f.MODEL_VOL,),
        (f.GREEKS, "delta, vega"),
        (f.MC_PRICE, 2000, 7),
        (f.SOLVE_FOR, "strike", 5, None),
    ):
        shocked = function(block(HESTON), block(CALL), *more, "vol+", "5%")
        assert numbers(shocked) == pytest.approx(numbers(function(typed, block(CALL), *more)))


def test_shocks_in_the_kou_functions():
    contract = block(CONTRACTS["barrier"])
    shocked = f.KOU_BARRIER(block(KOU), contract, "vol=", 0.3, "rate=", 0.01, "days_passed", 73)
    typed = f.KOU_BARRIER(block(KOU, sigma=0.3, rate=0.01), contract, "expiry", 0.8)
    assert number(shocked) == pytest.approx(number(typed), abs=1e-9)


@pytest.mark.parametrize(
    ("market", "pairs", "changed"),
    [
        ({}, ("spot=", 110), {"spot": 110}),
        ({}, ("spot", 90, "spot=", 110), {"spot": 110, "strike": 90}),
        ({}, ("vol+", 0.01, "vol=", 0.3), {"sigma": 0.31}),
        ({}, ("strike=", 80, "days_passed", 73), {"strike": 80, "expiry": 0.8}),
        ({}, ("days", 146, "days passed", 73), {"expiry": 0.2}),
        ({}, ("spot+", 10, "spot*", 2), {"spot": 220}),
        ({"rate": None, "rate 1Y": 5}, ("rate*", 0.01), {}),
        ({"rate": None, "rate 1Y": 0.05}, ("rate 365D=", 0.02), {"rate": 0.02}),
        ({"dividend": None, "forward 1Y": 100}, ("dividend+", 0.01), {"dividend": 0.06}),
        ({"dividend": None, "forward 1Y": 100}, ("dividend=", 0.01), {"dividend": 0.01}),
        ({"dividend": None, "forward 1Y": 100}, ("dividend*", 2), {"dividend": 0.05}),
        (
            {"dividend": None, "forward 1Y": 90},
            ("forward=", 110, "spot*", 1.1),
            {"spot": 110, "dividend": 0.05},
        ),
        ({"cash_dividend 0.1": 3}, ("days_passed", 73), {"spot": 97, "expiry": 0.8}),
        (
            {"cash_dividend 0.1": 3},
            ("dividend*", 2.5),
            {"spot": 97, "dividend": 0.05},
        ),
    ],
)
def test_pairs_against_the_closed_form(market, pairs, changed):
    contract = {"type": "call", "strike_pct": 1, "expiry": 1}
    expected = black_scholes(**{"kind": "call", "strike": 100, "expiry": 1} | changed)
    price = f.OPTION_PRICE(rows(BS | market), block(contract), *pairs)
    assert number(price) == pytest.approx(expected, abs=1e-9)


def test_under_cgmy_only_vol_with_an_equals_sign_is_more_than_sigma():
    model, book = rows(template("cgmy"), sigma=0.1), [list(CALL), list(CALL.values())]

    def price(*pair):
        return number(f.OPTION_PRICE(model, block(CALL), *pair))

    assert price("vol+", 0.1) == price("vol", 0.2) == price("sigma", 0.2)
    profit = number(f.SCENARIOS(model, book, None, None, "vol=", 0.2))
    assert price("vol=", 0.2) - price() == pytest.approx(profit, abs=1e-12)


def test_a_rate_that_repeats_a_hybrids_own_follows_a_shock():
    model = template("heston_hull_white")
    typed = block(model, r0=0.03, rate_mean=0.03)
    price = f.OPTION_PRICE(block(model, rate=model["r0"]), block(CALL), "rate=", 0.03)
    assert number(price) == number(f.OPTION_PRICE(typed, block(CALL)))
    wrong = block(model, rate=model["r0"] + 0.01)
    assert_error(f.OPTION_PRICE(wrong, block(CALL), "rate+", 0.01)[0][0], "is not r0")


def test_days_pass_for_greeks_and_simulations_until_expiry():
    days = column([0, 73, 400])
    deltas = f.GREEKS(block(BS), block(CALL), "delta", "days_passed", days)
    up, down = (black_scholes("call", 100, np.array([1, 0.8]), spot=s) for s in (100.01, 99.99))
    assert numbers(deltas[:2]).ravel() == pytest.approx((up - down) / 0.02, abs=1e-7)
    assert_error(deltas[2][0], "expires", "SCENARIOS")
    asian = block(CONTRACTS["asian"], dates=4)
    seasoned = block(dict(asian), dates="0.2, 0.45, 0.7", expiry=0.7, past_average=100)
    later = f.MC_PRICE(block(BS), asian, 2000, 7, "days_passed", 0.3 * 365)
    typed = f.MC_PRICE(block(BS), [*seasoned, ["past_fixings", 1]], 2000, 7)
    assert number(later) == pytest.approx(number(typed), rel=1e-9)


def test_dates_are_read_from_the_later_day():
    model, put = block(BS, valuation_date="2027-01-01"), block(CONTRACTS["american"])
    later = f.EXERCISE_BOUNDARY(model, put, "2027-07-01", "days_passed", 30)
    assert number(later) == pytest.approx(
        number(f.EXERCISE_BOUNDARY(model, put, "2027-07-01")), rel=1e-3
    )


@pytest.mark.parametrize(
    ("model", "contract", "pairs", "words"),
    [
        (HESTON, CALL, ("vol", 0.2), ["xi", "v0"]),
        (template("nig"), CALL, ("vol", 0.2), ["vol+", "vol="]),
        (HESTON, CALL, ("vol+", 5), ["5%"]),
        (HESTON, CALL, ("vol+", -0.5), ["below 0"]),
        (BS, CALL, ("days_passed", -1), ["backwards"]),
        (BS, CALL, ("days_passed*", 2), ["no meaning"]),
        (BS, CALL, ("spot=", 90, "spot=", 95), ["two override pairs replace spot"]),
        (BS, CALL, ("forward*", 1.1), ["needs forward rows"]),
        (BS | {"dividend": 0, "zcis": 0.02}, CALL, ("dividend", 0.01), ["each fixes the others"]),
        (BS, CALL, ("rate 1Y=", 0.01), ["no row rate 1"]),
        (BS, CONTRACTS["bermudan"], ("days_passed", 100), ["may be exercised"]),
        (BS, CONTRACTS["cliquet"], ("days_passed", 100), ["one of its dates"]),
        (BS, CONTRACTS["barrier"] | {"dates": 12}, ("days_passed", 40, "spot*", 0.7), ["is hit"]),
    ],
)
def test_refusals(model, contract, pairs, words):
    assert_error(f.OPTION_PRICE(block(model), block(contract), *pairs)[0][0], *words)


@pytest.mark.parametrize(
    ("field", "pair", "words"),
    [
        ("v0", ("vol+", 0.01), "moves parameters"),
        ("spot", ("spot=", 90), "what is solved for"),
        ("strike", ("days_passed", 1), "no days pass"),
    ],
)
def test_solving_refuses_a_shock_that_it_would_undo(field, pair, words):
    assert_error(f.SOLVE_FOR(block(HESTON), block(CALL), field, 5, None, *pair)[0][0], words)
