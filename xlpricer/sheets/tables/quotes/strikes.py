"""Each option's strike: a level, a share of spot or of the forward, or a delta."""

import math
import re
from collections.abc import Iterable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.sheets.cells.grid import shown
from xlpricer.sheets.cells.numbers import DoubtError
from xlpricer.sheets.tables.quotes.headers import STRIKES
from xlpricer.sheets.tables.quotes.source import Source

ATM = re.compile(r"atm(?P<forward>f| ?fwd| ?forward)?(?: ?vol)?|dns", re.IGNORECASE)
_SIZE, _DELTA, _SIDE = r"-?\d\d?(?:\.\d+)?", r"(?:d|δ|delta)", r"(?:c|p|calls?|puts?)"
DELTA_LABEL = re.compile(
    rf"{_SIZE}[ _-]?(?:{_DELTA}[ _-]?{_SIDE}?|{_SIDE}[ _-]?{_DELTA}?)"
    rf"|{_SIDE}[ _-]?{_DELTA}?{_SIZE}[ _-]?{_DELTA}?",
    re.IGNORECASE,
)
_STRATEGY = re.compile(
    r"\d ?(?:d|δ|delta)?[ _-]?(?:rr|bf|fly|str|risk.?rev\w*|butterfly|strangle)\b"
    r"|(?<![a-z])(?:rr|bf|fly|risk.?reversal|butterfly)[ _-]?\d",
    re.IGNORECASE,
)
_LONGEST_LABEL = 30  # longer text is a title
_UNITS = {"strike_pct": "percent", "forward_pct": "forward_percent", "delta": "delta"}


class Strikes(NamedTuple):
    """Numbers in a unit: "level", "percent" or "forward_percent" (as fractions), or "delta".

    A put's delta is negative. Infinity stands for at the money forward.
    """

    numbers: Floats
    unit: str


def reject_strategies(labels: Iterable[object]) -> None:
    """Raise if a label is that of a risk reversal or a butterfly."""
    for label in labels:
        if isinstance(label, str) and len(label) < _LONGEST_LABEL and _STRATEGY.search(label):
            raise InputError(
                f"the quotes' {shown(label)} is a risk reversal or a butterfly, which are not "
                "read; give the volatility at each delta, such as 25DP and 25DC"
            )


def read_strikes(source: Source, spot: float | None, signs: Floats) -> Strikes:
    """The strikes as written. `spot` may be a forward: it only shows their scale."""
    name = next((name for name in STRIKES if name in source.cells), None)
    if source.symbols:
        return Strikes(_with_symbols(source, name == "strike", spot), "level")
    if name is None:
        raise InputError("the quotes have no strike column; add one, or the option column strike")
    labels = [cell.strip() for cell in set(source.cells[name]) if type(cell) is str]
    reject_strategies(sorted(labels))
    unit = source.choices.get("strike_unit") or _UNITS.get(name)
    if any(map(DELTA_LABEL.fullmatch, labels)) or "delta" in (unit or ""):
        return Strikes(_deltas(source, name, unit, signs), "delta")
    if any(map(ATM.fullmatch, labels)):
        numbers = source.read(name, lambda cell: _level_or_atm(source, cell, spot))
    else:
        numbers = source.numbers(name, 100.0 if unit and "percent" in unit else spot)
    known = numbers[(numbers > 0) & (numbers < math.inf)]
    words = source.titles.get("words", "") if source.found.is_grid and unit is None else ""
    if "delta" in words and known.max(initial=0) < (1 if known.min(initial=1) < 1 else 100):
        return Strikes(_deltas(source, name, unit, signs), "delta")
    is_titled = "moneyness" in words and not {1.0, 100.0}.isdisjoint(known.tolist())
    if unit is None and (is_titled or any("%" in label for label in labels)):
        unit = "forward_percent" if re.search(r"(forward|fwd) moneyness", words) else "percent"
    if unit is None and known.size and spot is not None:
        unit = _unit_from_scale(source, known, spot)
    if unit == "thousandths":
        return Strikes(numbers / 1000, "level")
    if unit in ("percent", "forward_percent") and known.size and np.median(known) > 10:
        numbers = numbers / 100
    if unit in ("percent", "forward_percent") and ((numbers < 0) & np.isfinite(numbers)).any():
        raise DoubtError(
            "some of the quotes' strikes are negative percentages; give strike over spot, with "
            "100% at the money"
        )
    at_spot = spot or math.nan if unit in (None, "level") else 1.0
    return Strikes(np.where(numbers == -math.inf, at_spot, numbers), unit or "level")


def _level_or_atm(source: Source, cell: object, spot: float | None) -> float:
    if atm := ATM.fullmatch(str(cell).strip()):
        return math.inf if atm["forward"] else -math.inf
    return source.notation.number("strike", cell, spot)


def _with_symbols(source: Source, has_column: bool, spot: float | None) -> Floats:
    own = source.symbols["strike"]
    column = source.numbers("strike", spot) if has_column else np.full(source.size, np.nan)
    ratios = (column / own)[column / own > 0]
    # Either may be stored in thousandths.
    ratio = np.median(ratios) if ratios.size else 1.0
    if math.isclose(ratio, 1000):
        column = column / 1000
    elif math.isclose(ratio, 0.001):
        source.symbols["strike"] = own / 1000
    strikes = source.by_symbol("strike", column, 1e-5 * column, "strike")
    known, unit = strikes[strikes > 0], source.choices.get("strike_unit")
    if math.isclose(ratio, 1000) or not known.size:
        return strikes
    if unit is None and spot is not None:
        unit = _unit_from_scale(source, known, spot)
    return strikes / 1000 if unit == "thousandths" else strikes


def _unit_from_scale(source: Source, strikes: Floats, spot: float) -> str:
    """The unit of strikes that do not say, where only one suits the spot."""
    least, most = strikes.min(), strikes.max()

    def reach(level: float) -> bool:
        return bool(np.any((level / 2 < strikes) & (strikes < 2 * level)))

    # A grid of percentages is centred on a round 100, or 1.
    par = next((par for par in (100, 1) if least < par < most and par in strikes), None)
    is_centred = par is not None and source.found.is_grid and most < 3.5 * par
    # So is one of deltas on 50.
    is_deltas = least + most == 100 and least <= 25 and source.found.is_grid
    if reach(spot) and (least <= spot <= most or not (is_centred or is_deltas)):
        return "level"
    if not reach(spot):
        if reach(1000 * spot) and not source.is_crypto:
            source.notes.append("strikes are read as stored times 1,000")
            return "thousandths"
        if is_centred:
            source.notes.append("strikes are read as percentages of spot")
            return "percent"
    raise DoubtError(
        f"the quotes' strikes, {least:.6g} to {most:.6g}, are all to one side of spot = "
        f"{spot:.10g}; check spot, or set the option strike_unit to level, percent or delta"
    )


def _deltas(source: Source, name: str, unit: str | None, signs: Floats) -> Floats:
    words = source.titles.get("words", "")
    are_puts = unit == "put_delta" or (unit != "call_delta" and "put delta" in words)
    unsided: list[float] = []

    def read(cell: object) -> float:
        text = str(cell).strip().lower()
        if ATM.fullmatch(text):
            return math.inf
        if DELTA_LABEL.fullmatch(text):
            delta = float(re.sub(r"[^\d.]", "", text)) / 100
            side = -1.0 if "p" in text or text[0] == "-" else 1.0 if "c" in text else 0.0
        else:
            delta = source.notation.number("delta", cell, 1.0)
            delta, side = abs(delta) / (100 if abs(delta) > 1 else 1), -float(delta < 0)
        if not 0 < delta < 1:
            raise InputError(f"delta = {shown(cell)} must be between 0 and 100")
        if not side:
            unsided.append(delta)
        return delta * (side or (-1.0 if are_puts else 1.0))

    deltas = source.read(name, read)
    is_settled = unit in ("call_delta", "put_delta") or re.search("(call|put) delta", words)
    if unsided and not is_settled and np.isnan(signs).all() and not (deltas < 0).any():
        source.notes.append("deltas are read as calls'; if puts', set strike_unit to put_delta")
    return np.where((signs < 0) & (deltas < 1), -np.abs(deltas), deltas)


def strike_levels(
    source: Source, strikes: Strikes, market: Market, years: Floats, vols: Floats | None
) -> Floats:
    """The strikes as levels. A delta is Black's, with no adjustment for the premium."""
    numbers, unit = strikes
    forwards, discounts = market._forward_and_discount(years)
    if unit != "delta":
        base = forwards if unit == "forward_percent" else market.spot if unit == "percent" else 1.0
        return np.where(numbers == math.inf, forwards, numbers * base)
    if vols is None:
        raise InputError("quotes by delta must be volatilities; add a strike or a vol column")
    if "delta_type" not in source.choices:
        source.notes.append("deltas are read as forward deltas; the option delta_type may say spot")
    elif source.choices["delta_type"] == "spot":
        numbers = numbers * market.spot / (forwards * discounts)
    of_calls = np.where(numbers < 0, 1 + numbers, numbers).tolist()
    normal = NormalDist()
    upper = np.array([normal.inv_cdf(delta) if 0 < delta < 1 else math.nan for delta in of_calls])
    deviations = vols * np.sqrt(years)
    levels = forwards * np.exp(deviations * (deviations / 2 - upper))
    return np.where(numbers == math.inf, forwards, levels)
