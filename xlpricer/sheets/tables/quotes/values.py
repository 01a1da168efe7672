"""What is quoted for each option: a price, a bid and an ask, or a volatility."""

import re
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.quotes.chain import price_trend
from xlpricer.sheets.cells.numbers import DoubtError
from xlpricer.sheets.tables.quotes.source import Source

_TITLED = {
    "vol": re.compile(r"\b(vols?|volatilit\w+|ivs?|ivol)\b"),
    "price": re.compile(r"\b(prices|premiums?|premia|(call|put|option) price)\b"),
}


class Values(NamedTuple):
    """The numbers to fit, and the bids and asks. `name` is "value" if it is not yet known what."""

    name: str
    numbers: Floats
    bids: Floats | None = None
    asks: Floats | None = None
    spread_in_vol: bool = False
    are_marks: bool = False  # they stand whether or not there is a market


def read_values(source: Source) -> Values:
    """Mids if there are any, else prices, else volatilities, else last prices."""
    values, use = _read_values(source), source.choices.get("use")
    is_marked_vol = values.name == "vol" and "vol" in source.found.marks and use is None
    if values.bids is None or values.asks is None or not (use == "mark" or is_marked_vol):
        return values
    has_market = (values.bids > 0) & (values.asks >= values.bids)
    if not has_market.any():
        return Values(values.name, values.numbers)
    bids, asks = (np.where(has_market, side, np.nan) for side in (values.bids, values.asks))
    return values._replace(bids=bids, asks=asks, are_marks=True)


def _read_values(source: Source) -> Values:
    cells, use, quoted_in = source.cells, source.choices.get("use"), source.choices.get("quoted_in")
    if "value" in cells:
        return Values("value", source.numbers("value"))
    has_vols = bool(cells.keys() & {"vol", "bid_vol"})
    priced = cells.keys() & {"bid", "price"}
    if quoted_in == "vol" and not has_vols:  # the columns of prices hold volatilities
        renamed = {"bid": "bid_vol", "ask": "ask_vol", "price": "vol"}
        cells.update({new: cells.pop(old) for old, new in renamed.items() if old in cells})
    in_vol = quoted_in == "vol" or (quoted_in is None and has_vols and not priced and use != "last")
    sides = ("bid_vol", "ask_vol") if in_vol else ("bid", "ask")
    if use in ("bid", "ask", "last"):
        wanted = {"bid": sides[0], "ask": sides[1]}.get(use, use)
        if wanted not in cells:
            raise InputError(
                f"use = {use}, but the quotes have no {use} column; name it in the option "
                f"column {wanted}"
            )
        order = [wanted]
    elif use == "mark":
        order = [quoted_in] if quoted_in else ["price", "vol"]
        order.sort(key=lambda name: name not in source.found.marks)
    elif in_vol:
        order = ["vol", "mid", *(["last"] if quoted_in is None else [])]
    else:
        order = ["mid", "price", *(["vol"] if quoted_in is None else []), "last"]

    has_sides = all(side in cells for side in sides)
    offered = [name for name in order if (has_sides if name == "mid" else name in cells)]
    if not offered:
        wanted = quoted_in or ("marks" if use == "mark" else "price, vol, or bid and ask")
        raise InputError(
            f"the quotes have no column for {wanted}; add one under that header, or name it in "
            f"the option column {quoted_in or 'price'}"
        )
    # Out of hours, a chain's bids are all 0.
    live = (
        n
        for n in offered
        if (source.numbers(sides[0] if n == "mid" else n, needed=False) > 0).any()
    )
    name = offered[0] if len(offered) == 1 else next(live, offered[0])
    if name != offered[0]:
        source.notes.append(f"no quote has a {offered[0]}, so the {name} column is used")
    if has_sides and name in ("mid", *sides):
        return _two_sided(source, sides, name)
    is_vol = name in ("vol", *sides) if in_vol else name == "vol"
    values = (
        Values("vol", read_vols(source, name)) if is_vol else Values("price", _prices(source, name))
    )
    if "bid" in cells and "ask" in cells and name == offered[0]:
        bids, asks = (source.numbers(side, needed=False) for side in ("bid", "ask"))
        return values._replace(bids=bids, asks=asks)
    if has_sides and is_vol and name == offered[0]:
        bids, asks = (read_vols(source, side) for side in sides)
        return values._replace(bids=bids, asks=asks, spread_in_vol=True)
    return values


def _prices(source: Source, name: str) -> Floats:
    if source.has_percent_sign(name).any():
        raise DoubtError(
            f"the quotes' {name} is in percent; give prices as amounts, or for volatilities set "
            "the option quoted_in to vol"
        )
    return source.numbers(name)


def _two_sided(source: Source, sides: tuple[str, str], name: str) -> Values:
    in_vol = sides[0] == "bid_vol"
    bids, asks = ((read_vols if in_vol else _prices)(source, side) for side in sides)
    chosen = {sides[0]: bids, sides[1]: asks}.get(name, (bids + asks) / 2)
    return Values("vol" if in_vol else "price", chosen, bids, asks, in_vol)


def judge_spreads(source: Source, values: Values) -> None:
    """Set aside the quotes that have no two-sided market."""
    bids, asks, verdicts = values.bids, values.asks, source.verdicts
    if bids is None or asks is None or values.are_marks:
        return
    verdicts.set_aside(bids == 0, "zero bid")
    if source.choices.get("use") != "last" and (values.name == "vol") == values.spread_in_vol:
        verdicts.set_aside(~(bids > 0), "no bid")
        verdicts.set_aside(~(asks > 0), "no ask")
    # The margin is for numbers that were stored in single precision.
    verdicts.set_aside((asks > 0) & (asks < bids * (1 - 1e-6)), "crossed")


def read_vols(source: Source, name: str) -> Floats:
    """A column of volatilities as decimals. Its level says whether it is in percent."""
    vols, unit = source.numbers(name, 1.0), source.choices.get("vol_unit")
    marked = source.has_percent_sign(name)
    bare = np.sort(vols[~marked & (vols > 1e-3)])
    if unit is None and bare.size:
        middle = bare[bare.size // 2]
        # A column headed % that a spreadsheet formats as such holds decimals.
        if 2 < middle < 5 and name not in source.found.in_percent:
            raise DoubtError(
                f"the quotes' volatilities, around {middle:.3g}, could be {middle:.3g}% or "
                f"{100 * middle:.3g}%; set the option vol_unit to percent or decimal"
            )
        unit = "percent" if middle > 2 else "decimal"
    return np.where(marked, vols, vols / 100) if unit == "percent" else vols


def grid_holds(
    source: Source, market: Market, strikes: Floats, years: Floats, values: Floats, signs: Floats
) -> str:
    """Whether a grid's body is prices or volatilities, where only one of them can be."""
    live = source.verdicts.used & (values > 0) & (years > 0)
    if not live.any():
        return "vol"
    strikes, years, values, signs = strikes[live], years[live], values[live], signs[live]
    if np.isnan(signs).any():
        trend = price_trend(strikes, years, values)
        signs = np.full(values.size, np.sign(trend))
        is_monotone = abs(trend) > 0.9
    else:
        trends = [
            side * price_trend(*(a[signs == side] for a in (strikes, years, values)))
            for side in set(signs)
        ]
        is_monotone = min(trends) >= 0
    middle = np.sort(values)[values.size // 2]
    if not is_monotone and middle < 2:
        return "vol"
    smiles = [values[years == expiry] for expiry in np.unique(years)]
    # Across strikes, prices vary many times over, and volatilities seldom threefold.
    could_be_vols = middle < 300 and np.median([s.max() / s.min() for s in smiles]) < 4
    could_be_prices = is_monotone and _could_be_prices(market, strikes, years, values, signs)
    if could_be_prices == could_be_vols:
        words = source.titles.get("words", "")
        if len(said := [name for name in _TITLED if _TITLED[name].search(words)]) == 1:
            return said[0]
        fits = "both prices and" if could_be_vols else "neither prices nor"
        raise DoubtError(
            f"the quotes' grid fits {fits} volatilities; check spot, or set the option quoted_in "
            "to price or vol"
        )
    if could_be_vols and middle > 2:
        source.notes.append("the grid is read as volatilities in percent")
    return "price" if could_be_prices else "vol"


def grid_says(source: Source) -> str | None:
    """What a grid holds, if an option or its % signs say."""
    is_vol = "vol_unit" in source.choices or source.has_percent_sign("value").any()
    return source.choices.get("quoted_in", "vol" if is_vol else None)


def _could_be_prices(
    market: Market, strikes: Floats, years: Floats, values: Floats, signs: Floats
) -> bool:
    forwards, discounts = market._forward_and_discount(years)
    excess = values / discounts - np.maximum(signs * (forwards - strikes), 0)
    room = np.minimum(forwards, strikes)
    if np.mean((excess > -0.005 * room) & (excess < room)) <= 0.9:
        return False
    # Time value grows about as the root of time. No term structure keeps it nearly flat.
    first, last = years.min(), years.max()
    shared = np.intersect1d(strikes[years == first], strikes[years == last])
    if last < 3 * first or not shared.size:
        return True
    nearest = strikes == shared[np.abs(shared - market.spot).argmin()]
    early, late = (excess[nearest & (years == expiry)][0] for expiry in (first, last))
    return bool(late > early * (last / first) ** 0.2)
