"""Claims watched continuously on curves under pure-jump models, as the limit of many dates.

From one date to the next, the value on an even grid is convolved by FFT with the law of that step,
which has its own drift. Barriers lie midway between nodes, and the grid shrinks with the step. The
price is then extrapolated in the number of dates, with the terms that Spitzer's identity suggests.

`python -m tests.oracles.on_curves_by_dates` rewrites `curve_reference_values.json`.
"""

import json
import math
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from .on_curves import Market

STORE = Path(__file__).parents[1] / "curve_reference_values.json"
COUNTS = (128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072)
_BASE = 64  # divides every count. Pillars must be multiples of expiry / _BASE
_NODES = 12  # for each date
_FAR, _MARGIN = 2.0, 1.5  # to a missing barrier, and the longest jump out: for light tails only


def knock_out(model, market, expiry, sign, strike, lower=0, upper=math.inf, cash=0, at_hit=0):
    """The value and its error for the claim of `on_curves.knock_out`."""
    low = math.log(lower / market.spot) if lower else -_FAR
    high = math.log(upper / market.spot) if upper < math.inf else _FAR

    def price(count):
        x, width = _grid(low, high, count, bool(lower), upper < math.inf)
        end = np.full(x.size, float(cash))
        if sign:  # the mean over each cell, so that it does not matter where the strike falls
            clip = np.maximum if sign > 0 else np.minimum
            left, right = (clip(x + h, math.log(strike / market.spot)) for h in (-width, width))
            area = market.spot * (np.exp(right) - np.exp(left)) - strike * (right - left)
            end += sign * area / (2 * width)
        hit = at_hit * ((x < low) & bool(lower) | (x > high) & (upper < math.inf))
        discounts = market.discount(np.linspace(0, expiry, count + 1))
        values = _roll_back(model, market, expiry, x, low, high, end, hit, discounts)
        return CubicSpline(x, values)(0.0)

    return _limit(model, [price(count) for count in COUNTS])


def lookback(model, market, expiry, side, strike):
    """The value and its error for `on_curves.lookback`, with a strike at or beyond spot."""
    low, high = sorted([0, -side * _FAR])
    span = sorted([math.log(market.spot / strike), -side * _FAR * 0.99])

    def price(count):
        x, _ = _grid(low, high, count, True, True)
        hit = 1.0 * (side * x > 0)
        touch = _roll_back(model, market, expiry, x, low, high, hit, hit, np.ones(count + 1))
        inside = (low < x) & (x < high)
        area = CubicSpline(x[inside], (touch * np.exp(-x))[inside]).integrate(*span)
        return market.spot * market.discount(expiry) * area

    return _limit(model, [price(count) for count in COUNTS])


def exponent(model, z):
    """log E[exp(z X_1)]. Where variation is finite, X is the sum of its jumps."""
    match model:
        case {"name": "black_scholes", "sigma": sigma}:
            return (sigma * z) ** 2 / 2
        case {"name": "vg", "sigma": sigma, "nu": nu, "theta": theta}:
            return -np.log(1 - nu * z * (theta + sigma**2 * z / 2)) / nu
        case {"name": "nig", "alpha": alpha, "beta": beta, "delta": delta}:
            return delta * (np.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + z) ** 2))
        case {"name": "cgmy", "C": c, "G": g, "M": m, "Y": y}:
            return c * math.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)
        case {"name": "meixner", "a": a, "b": b, "d": d}:
            turn = 1j * (a * z + b)  # for Im z >= 0, so that exp(turn) cannot overflow
            return 2 * d * (math.log(2 * math.cos(b / 2)) + turn / 2 - np.log(1 + np.exp(turn)))
    raise ValueError(model)


def _grid(low, high, count, has_low, has_high):
    """The middles of cells whose edges include both ends, and half of a cell's width."""
    below = _MARGIN if has_low else _MARGIN / 3
    length = high - low + below + (_MARGIN if has_high else _MARGIN / 3)
    inside = int(_NODES * _BASE * (high - low) / length) * count // _BASE
    step = (high - low) / inside
    return low + step * (np.arange(_NODES * count) + 0.5 - round(below / step)), step / 2


def _roll_back(model, market, expiry, x, low, high, end, hit, discounts):
    """Today's value at each node, if `hit` is paid on the first date outside, or else `end`."""
    count = len(discounts) - 1
    times = np.linspace(0, expiry, count + 1)
    shifts = np.diff(market.log_growth(times) - times * exponent(model, 1 + 0j).real)
    u = 2 * np.pi * fft.rfftfreq(x.size, (x[-1] - x[0]) / (x.size - 1))
    # The filter stops ringing. It blurs over a few cells, which the extrapolation takes out.
    law = np.exp(expiry / count * exponent(model, 1j * u) - 25 * (u / u[-1]) ** 8)
    first, last = np.searchsorted(x, [low, high])
    values = end * discounts[-1]
    for shift, discount in zip(shifts[::-1], discounts[:0:-1], strict=True):
        values[:first], values[last:] = discount * hit[:first], discount * hit[last:]
        phases = np.outer(np.exp(1j * shift * u[::128]), np.exp(1j * shift * u[:128]))
        values = fft.irfft(fft.rfft(values) * law * phases.ravel()[: u.size])
    return values


def _terms(model):
    """The error's leading terms, as powers of the step and of its logarithm."""
    index = {"black_scholes": 2, "vg": 0}.get(model["name"], model.get("Y", 1))
    if index > 1:
        return [(1 / index + k * (1 - 1 / index), 0) for k in range(5)]
    if index == 1:
        return [(1, 1), (1, 0), (2, 2), (2, 1), (2, 0)]
    if index > 0:
        return [(1 + k * (1 - index), 0) for k in range(5)]
    return [(1, 0), (2, 2), (2, 1), (2, 0), (3, 0)]


def _limit(model, prices):
    """The extrapolated price, and thrice the most that it moves with fewer terms or fewer dates."""
    steps, terms = COUNTS[-1] / np.array(COUNTS), [(0, 0), *_terms(model)]
    columns = np.column_stack([steps**p * np.log(steps) ** q for p, q in terms])

    def fit(size, dropped):
        rows = slice(len(COUNTS) - dropped - size, len(COUNTS) - dropped)
        return np.linalg.solve(columns[rows, :size], prices[rows])[0]

    best = fit(6, 0)
    moves = [abs(fit(*other) - best) for other in ((5, 0), (6, 1), (6, 2))]
    return float(best), float(3 * max(moves))


MODELS = {
    "vg": {"name": "vg", "sigma": 0.18, "nu": 0.15, "theta": -0.1},
    "nig": {"name": "nig", "alpha": 18.0, "beta": -5.0, "delta": 0.6},
    "cgmy_0.5": {"name": "cgmy", "C": 1.0, "G": 10.0, "M": 15.0, "Y": 0.5},
    "cgmy_1.5": {"name": "cgmy", "C": 0.04, "G": 9.0, "M": 14.0, "Y": 1.5},
    "meixner": {"name": "meixner", "a": 0.22, "b": -0.7, "d": 1.4},
}
MARKETS = {
    "rising": Market(100.0, ([0.25, 0.5, 1.0], [0.01, 0.05, 0.08]), ([0.375, 0.75], [0.04, 0.01])),
    # The net drift of VG and of CGMY with Y < 1 falls through zero after about 0.32 years.
    "turning": Market(100.0, ([0.25, 1.0], [0.06, 0.02]), ([0.125, 0.75], [0.0, 0.15])),
}
CLAIMS = {
    "up_and_out_call": (knock_out, {"sign": 1, "strike": 95.0, "upper": 125.0}),
    "down_and_out_put": (knock_out, {"sign": -1, "strike": 105.0, "lower": 80.0}),
    "double_knock_out": (knock_out, {"sign": 1, "strike": 95.0, "lower": 80.0, "upper": 125.0}),
    "touch_below_at_hit": (knock_out, {"sign": 0, "strike": 0.0, "lower": 88.0, "at_hit": 100.0}),
    "touch_above_at_hit": (knock_out, {"sign": 0, "strike": 0.0, "upper": 112.0, "at_hit": 100.0}),
    "lookback_on_maximum": (lookback, {"side": 1, "strike": 100.0}),
    "lookback_on_minimum": (lookback, {"side": -1, "strike": 95.0}),
}
EXPIRY = 1.0
_LEAST_ERROR = 1e-5  # covers the ends of the grid, which the extrapolation does not see


def cases():
    """The names of a model, a market and a claim: five claims for each model."""
    for row, model in enumerate(MODELS):
        touch = ("touch_below_at_hit", "touch_above_at_hit")[row // 2 % 2]
        extreme = ("lookback_on_maximum", "lookback_on_minimum")[row % 2]
        claims = ["up_and_out_call", "down_and_out_put", "double_knock_out", touch, extreme]
        for column, claim in enumerate(claims):
            yield model, "rising" if (row + column) % 3 == 1 else "turning", claim


def record(model, market, claim):
    """A case with its value, and its value if each curve were flat at its zero rate to expiry."""
    (function, terms), curved = CLAIMS[claim], MARKETS[market]
    flat = Market(curved.spot, *(float(np.interp(EXPIRY, *curve)) for curve in curved[1:]))
    result = {
        "id": f"{model}-{market}-{claim}",
        "model": MODELS[model],
        "market": curved._asdict(),
        "expiry": EXPIRY,
        "function": function.__name__,
        "terms": terms,
    }
    for prefix, given in (("", curved), ("flattened_", flat)):
        value, error = function(MODELS[model], given, EXPIRY, **terms)
        result[prefix + "value"] = round(value, 8)
        result[prefix + "error"] = float(f"{error + _LEAST_ERROR:.1e}")
    return result


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(record(*case)) for case in cases())
    STORE.write_text(f"[\n{lines}\n]\n")
