"""The worksheet functions that simulate: what they promise, and what they refuse."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

import xlpricer as xp
from tests.support import BS, CALL, HESTON, KOU, assert_error, block, column, number, numbers
from xlpricer.engines.monte_carlo.payoffs.asian import Asian
from xlpricer.engines.sampling import Sampling
from xlpricer.formulas import XLP_TEMPLATE
from xlpricer.formulas.monte_carlo import MC_PRICE, MC_STDERR, SIMULATE_PATHS, _fingerprint
from xlpricer.market.clock import Clock
from xlpricer.simulation import mc_price, simulate_paths

MARKET = xp.Market(100, 0.05, 0.02)
BATES = xp.Bates(0.04, 1.5, 0.04, 0.5, -0.7, 0.5, -0.1, 0.15)


@pytest.mark.parametrize(
    ("model", "option"),
    [
        (BATES, xp.Barrier("call", [90, 100], 0.5, 120, "up-and-out", 1, "at_hit")),
        (BATES, xp.Bermudan("put", [95, 100, 105], 1, 4)),
        (xp.CGMY(1, 5, 10, 0.5), xp.Asian("call", 100, 1, 12)),
    ],
)
def test_threads_change_no_bit(monkeypatch, model, option):
    def run(_=None):
        return np.array(mc_price(model, MARKET, option, paths=30_001, steps=16)).tobytes()

    found = set()
    for threads in "123":
        monkeypatch.setenv("XLPRICER_THREADS", threads)
        found.add(run())
    with ThreadPoolExecutor(3) as callers:
        found.update(callers.map(run, range(3)))
    assert len(found) == 1


def test_a_bad_thread_limit_is_named(monkeypatch):
    monkeypatch.setenv("XLPRICER_THREADS", "many")
    assert_error(MC_PRICE(block(BS), block(CALL), 1234)[0][0], "XLPRICER_THREADS", "'many'")


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"barrier": 130, "barrier_type": "UO", "rebate": 2, "rebate_paid": "at_hit"},
        {"style": "asian", "dates": 3},
        {"style": "bermudan", "dates": 2, "type": "put"},
    ],
)
def test_a_price_does_not_depend_on_its_neighbours(fields):
    strikes, contract = np.linspace(80, 120, 300).tolist(), block(CALL | fields)
    grid = MC_PRICE(block(KOU), contract, 2000, 5, "strike", column(strikes), "expiry", [[1, 0.5]])
    for i in (0, 299):
        alone = MC_PRICE(block(KOU), contract, 2000, 5, "strike", strikes[i])
        assert number(alone) == pytest.approx(grid[i][0], abs=1e-7)  # the controls' own tolerance


def test_memory_does_not_grow_with_paths(monkeypatch):
    monkeypatch.setenv("XLPRICER_THREADS", "1")
    peaks = []
    for paths in (1000, 20_000, 2_000_000):  # the first call loads the kernels
        tracemalloc.start()
        mc_price(xp.BlackScholes(0.2), MARKET, xp.Lookback("put", 1, dates=8), paths=paths)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    spare_tuples = 2000 * 96  # bytes that CPython keeps, at most, from the calls of a kernel
    assert peaks[2] - spare_tuples < 1.2 * peaks[1] < 2e6


def test_price_and_error_share_one_run_and_other_inputs_do_not(monkeypatch):
    runs, price = [], Asian.value
    monkeypatch.setattr(Asian, "value", lambda *given: runs.append(given) or price(*given))
    asian = block(CALL, style="asian", dates="0.5, 1")
    with ThreadPoolExecutor(2) as cells:
        first, error = cells.map(lambda f: number(f(block(BS), asian, 4321)), (MC_PRICE, MC_STDERR))
    assert len(runs) == 1
    typed = mc_price(xp.BlackScholes(0.2), MARKET, xp.Asian("call", 100, 1, 2), paths=4321)
    assert (first, error) == typed
    changes = [("dates", "0.6, 1"), ("rate", 0.04), ("sigma", 0.3), ("strike", 99), ("steps", 4)]
    others = [number(MC_PRICE(block(BS), asian, 4321, None, *pair)) for pair in changes]
    assert len({first, number(MC_PRICE(block(BS), asian, 4321, 2)), *others}) == 7


def test_runs_are_told_apart_by_what_a_repr_leaves_out():
    @dataclass(frozen=True)
    class Surface:
        vols: np.ndarray

    def key(vols, market=MARKET):
        batch = SimpleNamespace(style="european", method="auto", terms={})
        batch.model, batch.market = Surface(vols), market
        return _fingerprint([batch], Sampling(100, 1))

    vols = np.full(2000, 0.2)
    bumped = vols + 0.01 * (np.arange(vols.size) == 1000)
    dated = replace(MARKET, _clock=Clock(46_000.0))
    assert (repr(bumped), repr(vols + 1e-12), repr(dated)) == (repr(vols), repr(vols), repr(MARKET))
    assert key(vols) == key(vols.copy())
    assert len({key(vols), key(bumped), key(vols + 1e-12), key(vols, dated)}) == 4


def test_defaults_are_fixed_and_zero_is_blank():
    model, call = block(BS), block(CALL)
    assert MC_PRICE(model, call) == MC_PRICE(model, call, 0, 0, "steps", 0)
    assert MC_PRICE(model, call) == MC_PRICE(model, call, 100_000, 1)
    fewer = number(MC_STDERR(model, call, 10_000)) / number(MC_STDERR(model, call))
    assert fewer == pytest.approx(math.sqrt(10), rel=0.1)


def test_a_mixed_table_keeps_its_good_rows():
    table = [
        ["style", "type", "strike", "expiry", "quantity", "method", "tolerance", "steps"],
        [None, "call", 100, 1, None, "auto", None, None],
        [None, "call", 100, 1, -3, None, None, None],
        [None] * 8,
        [None, "call", 100, 1, None, "cos", None, None],
        [None, "call", 100, 1, None, None, 0.01, None],
        [None, "call", 100, 1, None, None, None, 2.5],
        ["perpetual", "put", 100, None, None, None, None, None],
        ["american", "put", 100, 1, None, None, None, 5000],
    ]
    for function, sign in ((MC_PRICE, -1), (MC_STDERR, 1)):
        one, short, blank, *refused = (row[0] for row in function(block(BS), table, 1000))
        assert (short, blank) == (sign * 3 * one, None)
        words = ("method = cos", "tolerance", "whole number", "OPTION_PRICE", "4096")
        for cell, word in zip(refused, words, strict=True):
            assert_error(cell, word)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((10**9,), "100000000"),
        ((10,), "from 100"),
        ((None, -1), "seed"),
        (("strike", 90), "leave its place empty"),
        ((10**8, None, "steps", 1000), "too large"),
        ((10**6, None, "v0", column(np.linspace(0.01, 0.1, 500).tolist())), "too large"),
        ((None, None, "kappa", 100, "steps", 5), "at least 50"),
    ],
)
def test_a_slip_is_refused_before_any_work(monkeypatch, arguments, words):
    monkeypatch.setattr("xlpricer.engines.monte_carlo.planner.Run", None)
    for row in MC_PRICE(block(HESTON), block(CALL), *arguments):
        assert_error(row[0], words)


def test_typed_functions_raise():
    model, call = xp.BlackScholes(0.2), xp.European("call", 100, 1)
    for bad in ({"paths": 1000.5}, {"seed": "x"}, {"steps": -1}, {"paths": math.nan}):
        with pytest.raises(xp.InputError, match=next(iter(bad))):
            mc_price(model, MARKET, call, **bad)
    with pytest.raises(xp.InputError, match="takes a Model"):
        mc_price(MARKET, model, call)
    assert mc_price(model, MARKET, xp.European("call", [], 1)).price.shape == (0,)
    with pytest.raises(xp.InputError, match="rising"):
        simulate_paths(model, MARKET, [1, 0.5])


def test_simulated_paths_are_laid_out_for_a_chart():
    heston = XLP_TEMPLATE("heston")
    rows = numbers(SIMULATE_PATHS(heston, "1Y", 4, 3))
    assert rows[:, 0].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert rows[0].tolist() == [0, 100, 100, 100]
    assert (numbers(SIMULATE_PATHS(heston, 1, 4, 600))[:, :4] == rows).all()
    assert (numbers(SIMULATE_PATHS(heston, 1, 4, 3, 2))[1:, 1:] != rows[1:, 1:]).all()
    assert numbers(SIMULATE_PATHS(heston, 1)).shape == (101, 11)
    assert_error(SIMULATE_PATHS(heston, None)[0][0], "expiry")
    assert_error(SIMULATE_PATHS(heston, 1, 1000, 10**6)[0][0], "over the limit")


def test_a_path_drops_by_its_cash_dividend():
    still = block(BS | {"cash_dividend 0.5": 3}, sigma=0, rate=0, dividend=0)
    assert numbers(SIMULATE_PATHS(still, 1, 4, 1))[:, 1] == pytest.approx([100, 100, 97, 97, 97])
