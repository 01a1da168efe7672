"""A call for every model, style and entry point. Each has a name, which its snapshot goes by.

The inputs are kept here and in `inputs.json`, and not shared with other tests, so that they cannot
drift. Only public names are used.
"""

import dataclasses
import json
from functools import partial

import numpy as np

import xlpricer as xp
from tests.released import VERSION_1
from xlpricer import formulas as f

_INPUTS = json.loads((VERSION_1 / "inputs.json").read_text("utf-8"))
MODELS, CONTRACTS = _INPUTS["models"], _INPUTS["contracts"]
RETURNS = 0.01 * np.sin(np.arange(60.0) ** 2)

PATHS, SEED = 2000, 7
_CALL, _PUT = CONTRACTS["european"], CONTRACTS["european"] | {"type": "put"}
_CURVES = {"valuation_date": "2027-01-04", "rate 3M": 0.02, "rate 1Y": 0.04, "rate 5Y": 0.045}
_CURVES |= {"forward 6M": 100.2, "forward 2Y": 104.0, "forward 5Y": 113.0}
_CASH = {"cash_dividend 0.4": 1.5, "cash_dividend 0.9": 1.5}
_METHODS = ("cos", "contour", "laplace", "closed_form", "wiener_hopf", "carr_madan", "quadrature")
_METHODS += ("kou_wang_approximation", "h1hw", "gaussian_linearisation", "reformulated")
_ONE_OF_EACH_KIND = ("black_scholes", "kou", "nig", "heston", "heston_hull_white", "heston_fx")
_ONE_OF_EACH_KIND += ("heston_inflation", "mean_reverting", "merton_cir", "two_asset")
_BOOK = [
    ["id", "style", "type", "strike", "expiry", "quantity", "barrier", "barrier_type"],
    ["T1", "european", "call", 100, "1Y", 10, None, None],
    ["T2", "digital", "put", 90, "6M", -5, None, None],
    ["T3", "barrier", "call", 100, "9M", 3, 80, "down-and-out"],
]
_SHOCKS = [
    ["scenario", "spot*", "vol+", "rate+", "dividend*", "days"],
    ["Crash", 0.85, 0.05, -0.01, 0.5, 0],
    ["Later", 1.02, -0.01, 0.002, 1, 30],
]
_QUOTES = [["strike", "6M", "1Y"], [90, 0.23, 0.22], [100, 0.2, 0.2], [110, 0.18, 0.185]]
_PAIRS = {"spot": 95, "spot*": 1.1, "spot+": -3, "rate": 0.01, "rate+": 0.01, "rate*": 0.5}
_PAIRS |= {"dividend": 0.03, "dividend+": 0.01, "dividend*": 2, "sigma*": 1.2, "lambda+": 1}
_PAIRS |= {"strike*": 1.05, "expiry+": 0.25, "valuation_date+": 10, "rate 1Y+": 0.01}
_PAIRS |= {"forward 2Y*": 1.01, "forward*": 1.01, "cash_dividend*": 2, "cash_dividend 0.4": 3}


def numbers_in(call):
    """The numbers of a result in reading order, with None for an error. Text is left out."""
    try:
        return list(_leaves(call()))
    except xp.XlpricerError:
        return [None]


def _leaves(value):
    if isinstance(value, xp.CellError):
        yield None
    elif isinstance(value, xp.Model):
        yield from _leaves(value.parameters)
    elif isinstance(value, dict):
        yield from _leaves(list(value.values()))
    elif dataclasses.is_dataclass(value):
        yield from _leaves(vars(value))
    elif hasattr(value, "to_numpy"):
        yield from _leaves(value.to_numpy())
    elif isinstance(value, np.ndarray | np.generic):
        yield from _leaves(value.tolist())
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _leaves(item)
    elif isinstance(value, float | int) and value == value:
        yield float(f"{value:.13g}")


def rows(fields):
    return [[name, value] for name, value in fields.items()]


def markets(name):
    """The model's range in each kind of market."""
    flat = MODELS[name]
    curved = {n: v for n, v in flat.items() if n not in ("rate", "dividend", "r0", "rate_mean")}
    return {"flat": flat, "curves": curved | _CURVES, "cash": flat | _CASH}


def simulated(model, contract):
    return [function(model, contract, PATHS, SEED) for function in (f.MC_PRICE, f.MC_STDERR)]


def _of_model(name):
    for market, fields in markets(name).items():
        if market != "flat" and name not in _ONE_OF_EACH_KIND:
            continue
        model, label = rows(fields), f"{name}, {market}"
        for style, contract in CONTRACTS.items():
            yield f"OPTION_PRICE {label}, {style}", partial(f.OPTION_PRICE, model, rows(contract))
            yield f"MC_PRICE {label}, {style}", partial(simulated, model, rows(contract))
        ladder = (model, rows(_CALL), "strike", [[80], [100], [125]])
        for function in (f.FFT_PRICE, f.KOU_PRICE, f.MODEL_VOL):
            yield f"{function.__name__} {label}", partial(function, *ladder)
        for terms in (None, 24):
            yield (
                f"COS_PRICE {label}, {terms}",
                partial(f.COS_PRICE, *ladder[:2], terms, *ladder[2:]),
            )
            yield (
                f"COS_DENSITY {label}, {terms}",
                partial(f.COS_DENSITY, model, 1, [-0.2, 0.1], terms),
            )
        yield f"GREEKS {label}", partial(f.GREEKS, model, rows(_CALL))
        yield f"IMPLIED_VOL {label}", partial(f.IMPLIED_VOL, model, rows(_PUT), 7)
        yield f"MODEL_MOMENTS {label}", partial(f.MODEL_MOMENTS, model, 1)
        yield f"SIMULATE_PATHS {label}", partial(f.SIMULATE_PATHS, model, 1, 2, 2, SEED)
        yield f"SCENARIOS {label}", partial(f.SCENARIOS, model, _BOOK[:3], _SHOCKS)


def _named_methods():
    styles = ("european", "digital", "american", "barrier", "lookback", "survival", "cds", "swing")
    for name in ("black_scholes", "kou", "heston_hull_white"):
        for market in ("flat", "curves"):
            model = rows(markets(name)[market])
            for style in styles:
                for method in _METHODS:
                    contract = rows(CONTRACTS[style] | {"method": method})
                    label = f"{name}, {market}, {style}, method {method}"
                    yield f"OPTION_PRICE {label}", partial(f.OPTION_PRICE, model, contract)
    for name in ("heston_hull_white", "heston_cir", "heston_fx", "heston_inflation"):
        contract = rows(_CALL | {"method": "full_model", "tolerance": 0.05})
        yield f"full_model {name}", partial(f.OPTION_PRICE, rows(MODELS[name]), contract)


def _under_kou():
    for market, fields in markets("kou").items():
        model = rows(fields)
        for style, contract in CONTRACTS.items():
            for function in (f.KOU_BARRIER, f.KOU_LOOKBACK, f.KOU_AMERICAN, f.KOU_FIRST_PASSAGE):
                label = f"{function.__name__} kou, {market}, {style}"
                yield label, partial(function, model, rows(contract))
            if market == "flat":
                yield f"GREEKS kou, flat, {style}", partial(f.GREEKS, model, rows(contract))
                yield (
                    f"SCENARIOS kou, flat, {style}",
                    partial(f.SCENARIOS, model, [list(contract), list(contract.values())], _SHOCKS),
                )
        for pair in _PAIRS.items():
            yield f"pair {pair[0]}, {market}", partial(f.OPTION_PRICE, model, rows(_CALL), *pair)
            shocks = [["scenario", pair[0] + "=" * (pair[0][-1] not in "*+")], ["One", pair[1]]]
            yield f"shock {pair[0]}, {market}", partial(f.SCENARIOS, model, _BOOK[:3], shocks)
        american = rows(CONTRACTS["american"])
        yield f"EXERCISE_BOUNDARY {market}", partial(f.EXERCISE_BOUNDARY, model, american, [0, 0.5])
        yield f"BOOK_VALUE {market}", partial(f.BOOK_VALUE, model, _BOOK)
        yield f"HEDGE {market}", partial(f.HEDGE, model, _BOOK[:3], rows(_PUT), "vega")
        yield f"SOLVE_FOR {market}", partial(f.SOLVE_FOR, model, rows(_PUT), "strike", 5)


def _fits():
    history = [[price] for price in (100 * np.exp(RETURNS.cumsum())).tolist()]
    market = [["model", "black_scholes"], ["spot", 100], ["rate", 0.05]]
    held = [["fix", "kappa, theta, xi"]]
    yield "CALIBRATE black_scholes", partial(f.CALIBRATE, market, _QUOTES)
    yield "CALIBRATE heston", partial(f.CALIBRATE, rows(MODELS["heston"]), _QUOTES, held)
    yield "CLEAN_QUOTES", partial(f.CLEAN_QUOTES, market, _QUOTES)
    yield "FIT_REPORT", partial(f.FIT_REPORT, rows(MODELS["heston"]), _QUOTES)
    yield (
        "COMPARE_MODELS",
        partial(f.COMPARE_MODELS, market, _QUOTES, [["models", "black_scholes"]]),
    )
    yield "HYPER_EXPONENTIAL_FIT", partial(f.HYPER_EXPONENTIAL_FIT, rows(MODELS["nig"]), 2)
    yield "FIT_RETURNS", partial(f.FIT_RETURNS, "normal", history)
    yield "RETURN_STATS", partial(f.RETURN_STATS, history)
    yield "QQ_POINTS", partial(f.QQ_POINTS, "normal", history[:25])


def _typed():
    model, market = xp.Kou(0.16, 1, 0.4, 10, 5), xp.Market(100, 0.05, 0.02)
    call, put = xp.European("call", [90, 110], 1), xp.American("put", 100, 1)
    barrier, book = xp.Barrier("call", 100, 1, 80, "down-and-out"), [(call, 2), "underlying"]
    quotes = xp.Quotes([90, 100, 110], 1, vol=[0.22, 0.2, 0.19])
    swaps = xp.CDSSpread([1, 5], 50)
    for function, *arguments in (
        (xp.cos_price, model, market, call),
        (xp.option_price, model, market, put),
        (xp.kou_barrier, model, market, barrier),
        (xp.greeks, model, market, barrier),
        (xp.exercise_boundary, model, market, put),
        (xp.model_vol, model, market, call),
        (xp.implied_vol, market, call, [16, 5]),
        (xp.black_price, market, call, 0.2),
        (xp.cos_density, model, market, 1, [-0.2, 0.1]),
        (xp.mc_price, model, market, barrier),
        (xp.simulate_paths, model, market, [0, 0.5, 1]),
        (xp.book_value, model, market, book),
        (xp.scenario_pnl, model, market, book, {"crash": {"spot*": 0.8, "vol+": 0.1}}),
        (xp.solve_for, model, market, call, "sigma", [17, 7]),
        (xp.hedge, model, market, [call], ["underlying"], "delta"),
        (xp.calibrate, xp.BlackScholes, market, quotes),
        (xp.calibrate_cds, xp.BlackScholes, market, swaps, [0.005, 0.02]),
        (xp.fit_report, model, market, quotes),
        (xp.model_moments, model, market, [0.5, 1]),
        (xp.return_stats, RETURNS),
    ):
        yield f"xlpricer.{function.__name__}", partial(function, *arguments)


GROUPS = {
    **{name: partial(_of_model, name) for name in MODELS},
    "named methods": _named_methods,
    "every function under kou": _under_kou,
    "fits": _fits,
    "typed": _typed,
}
