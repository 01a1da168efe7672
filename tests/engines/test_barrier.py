import itertools
import math

import numpy as np
import pytest

import xlpricer as xp
from tests.oracles import barrier_price, on_curves, random_case
from tests.support import (
    BS,
    CALL,
    HESTON,
    KOU,
    assert_error,
    black_scholes,
    block,
    column,
    model_block,
    number,
    numbers,
)
from xlpricer.formulas import COS_PRICE, KOU_BARRIER

KINDS = [f"{side}-and-{effect}" for side in ("up", "down") for effect in ("in", "out")]
UP_AND_OUT = CALL | {"barrier": 120, "barrier_type": "up-and-out"}


@pytest.mark.parametrize(("kind", "barrier_type"), list(itertools.product(("call", "put"), KINDS)))
def test_all_eight_with_rebates_agree_with_extended_precision(kind, barrier_type):
    rng = np.random.default_rng([*kind.encode(), *barrier_type.encode()])
    for paid in ("at_expiry", "at_hit" if "out" in barrier_type else "at_expiry") * 2:
        case = random_case("kou", rng)
        distance = rng.uniform(0.01, 0.4) * (1 if "up" in barrier_type else -1)
        contract = {"type": kind, "strike": rng.uniform(60, 150), "expiry": case.expiry}
        contract |= {"barrier": 100 * math.exp(distance), "barrier_type": barrier_type}
        contract |= {"rebate": 2.5, "rebate_paid": paid}
        model = model_block(case.model, spot=100, rate=case.rate, dividend=case.dividend)
        expected = barrier_price(case.model, 100, case.rate, case.dividend, *contract.values())
        assert number(KOU_BARRIER(model, block(contract))) == pytest.approx(expected, abs=1e-7)


def test_in_plus_out_is_the_vanilla_and_a_further_barrier_knocks_out_less():
    rng = np.random.default_rng(4)
    for side, kind in itertools.product(("up", "down"), ("call", "put") * 10):
        case = random_case("kou", rng)
        model = model_block(case.model, spot=100, rate=case.rate, dividend=case.dividend)
        contract = block(CALL, type=kind, expiry=case.expiry)
        strikes = ("strike", [[80, 100, 125]])
        levels = 100 * np.exp(np.linspace(-0.05, 12, 40) ** 3 / (5 if side == "up" else -50))
        knock_in, knock_out = (
            numbers(
                KOU_BARRIER(
                    model, contract, *strikes, "barrier", column(levels[:20]), "barrier_type", word
                )
            )
            for word in (f"{side}-and-in", f"{side}-and-out")
        )
        vanilla = numbers(COS_PRICE(model, contract, None, *strikes))
        assert np.abs(knock_in + knock_out - vanilla).max() <= 2e-6
        assert np.diff(knock_out, axis=0).min() >= -2e-6
        assert knock_out[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize(("sigma", "rate", "dividend"), [(0.004, 0.06, 0), (0.3, -0.4, -0.3)])
def test_low_volatility_and_negative_rates(sigma, rate, dividend):
    # Merton's reflection formula for a down-and-out call struck above its barrier.
    expiry, barrier = 30 if rate < 0 else 1, 99.9 if rate > 0 else 80
    market = {"rate": rate, "dividend": dividend, "sigma": sigma}
    power = 2 * (rate - dividend) / sigma**2 - 1
    mirrored = black_scholes("call", 106, expiry, spot=barrier**2 / 100, **market)
    expected = black_scholes("call", 106, expiry, **market) - (barrier / 100) ** power * mirrored
    contract = block(CALL, strike=106, expiry=expiry, barrier=barrier, barrier_type="DO")
    tolerance = 1e-6 * max(1, expected)
    price = number(
        KOU_BARRIER(block(BS | market), [*contract, ["tolerance", 0.1 if rate < 0 else None]])
    )
    assert price == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("barrier", [100, 90])
def test_a_breached_barrier_is_priced(barrier):
    def price(**changes):
        return number(KOU_BARRIER(block(BS), block(UP_AND_OUT, barrier=barrier, **changes)))

    assert price() == 0
    assert price(rebate=3, rebate_paid="at_hit") == 3
    assert price(rebate=3) == pytest.approx(3 * math.exp(-0.05), abs=1e-14)
    vanilla = black_scholes("call", 100, 1)
    assert price(barrier_type="UI", rebate=3) == pytest.approx(vanilla, abs=1e-9)


def test_at_expiry_an_unhit_barrier_is_settled():
    contract = block(UP_AND_OUT, strike=90, expiry=0, rebate=3)
    assert KOU_BARRIER(block(KOU), contract, "barrier_type", [["UO", "UI"]]) == [[10, 3]]


@pytest.mark.parametrize("p", [0, 1])
def test_jumps_in_one_direction(p):
    model = {"name": "kou", "sigma": 0.16, "lambda": 1, "p": p, "eta1": 10, "eta2": 5}
    expected = barrier_price(model, 100, 0.05, 0.02, *UP_AND_OUT.values())
    assert number(KOU_BARRIER(block(KOU, p=p), block(UP_AND_OUT))) == pytest.approx(
        expected, abs=1e-8
    )


def test_one_ladder_may_end_before_and_after_a_curve_stops_being_flat():
    model = block({k: v for k, v in BS.items() if k != "rate"})
    model += [["rate 1Y", 0.05], ["rate 2Y", 0.06]]
    ((flat, sloped),) = KOU_BARRIER(model, block(UP_AND_OUT), "expiry", [[1, 1.5]])
    assert flat == pytest.approx(1.132492141, abs=1e-8)  # the reference value at a flat 5%
    market = on_curves.Market(100, ([1, 2], [0.05, 0.06]), BS["dividend"])
    fields = {"name": "black_scholes", "sigma": BS["sigma"]}
    expected = on_curves.knock_out(fields, market, 1.5, 1, 100, upper=120)
    assert sloped == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (HESTON, {}, ["heston"]),
        (KOU | {"sigma": 0}, {}, ["sigma"]),
        (KOU, {"dates": 12}, ["dates", "OPTION_PRICE"]),
        (KOU, {"barrier_type": "UI", "rebate": 1, "rebate_paid": "at_hit"}, ["at_hit", "knock-in"]),
        (KOU, {"barrier_type": None}, ["barrier_type", "up-and-in"]),
        (KOU, {"barrier": None, "barrier_type": None}, ["european", "OPTION_PRICE"]),
    ],
)
def test_refusals_name_their_cause(model, changes, words):
    assert_error(KOU_BARRIER(block(model), block(UP_AND_OUT, **changes))[0][0], *words)


def test_typed_api_broadcasts():
    options = xp.Barrier(["call", "put"], 100, 1, 120, [["up-and-in"], ["up-and-out"]])
    prices = xp.kou_barrier(xp.BlackScholes(0.2), xp.Market(100, 0.05, 0.02), options)
    assert prices[:, 0] == pytest.approx([8.0945133672, 1.132492141], abs=1e-8)
    assert prices[1, 1] == pytest.approx(6.0994673188, abs=1e-8)
