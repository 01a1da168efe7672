"""A book under a scenario.

The market jumps to its shocked state today, and rests there while the days pass; spot only falls
by each cash dividend on its ex-date. A trade that ends meanwhile is worth the cash that it paid,
which earns no interest.
"""

import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from xlpricer.engines.engine import BARRIER_STYLES
from xlpricer.engines.reductions.knock_out import corridor, price_knock_outs
from xlpricer.engines.result import Result, Solution, in_parts
from xlpricer.errors import UnsupportedError
from xlpricer.market.dates import DAYS_PER_YEAR
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.products.declarations import Trigger
from xlpricer.products.fields import AVERAGE, STYLES, Terms
from xlpricer.products.rules import tracks_maximum
from xlpricer.products.schedule import Schedule, is_discrete, schedule_kinds
from xlpricer.risk.ageing import after, next_events, with_dates_fixed
from xlpricer.risk.book import Book, Figures, Lot
from xlpricer.risk.shocks import Shock, shocked, years_passed

_SAME_TIME = 1e-9  # years
_AT_EXPIRY = Schedule(np.zeros(1))


def profit_and_loss(book: Book, today: Figures, shocks: Sequence[Shock]) -> Figures:
    """What each trade gains over `today`, which is `book.values()`."""
    then = book.gather(partial(revalue, lot, shocks) for lot in book.lots)
    return Figures(
        then.values - today.values, then.errors + today.errors, then.faults | today.faults
    )


def revalue(lot: Lot, shocks: Sequence[Shock]) -> Result:
    """The value of one unit of each trade after the shocks."""
    style, years, today = STYLES[lot.style], years_passed(shocks), lot
    model, market = shocked(lot.model, lot.market, shocks)
    terms = style.as_struck(lot.terms, today.market, market)
    lot = lot._replace(model=model, market=market, terms=terms)
    if lot.style in BARRIER_STYLES:
        return _barriers(lot, today.market.spot, years)
    is_hit = np.zeros(1, dtype=bool)
    if style.trigger is not None:
        terms, is_hit = _triggered(style.trigger, today, lot, years)
    if not years or "expiry" not in terms:
        return lot.price(terms)
    if lot.style in ("american", "bermudan"):
        return in_parts(partial(_exercisable, lot, years), terms, schedule_kinds(terms))
    if lot.style in ("lookback", "asian"):
        return _held(lot, years, (_watched if lot.style == "lookback" else _averaged)(lot, years))
    terms = with_dates_fixed(style, terms)
    if not style.ageing.passes_dates:
        is_stopped = next_events(style, market, terms) <= years + _SAME_TIME
        kinds = 2 * schedule_kinds(terms) + is_stopped
        return in_parts(partial(_before_any_date, lot, years), terms, kinds)
    result = _held(lot, years, terms)
    if style.ageing.income is None:
        return result
    return result._replace(values=result.values + ~is_hit * style.ageing.income(terms, years))


def _triggered(trigger: Trigger, today: Lot, lot: Lot, years: float) -> tuple[Terms, Flags]:
    """The terms with each level that is hit put where the shocked price is beyond it; and which."""
    before, now = (
        (each.model.parameters | {"spot": each.market.spot}).get(trigger.price, np.nan)
        for each in (today, lot)
    )
    terms = lot.terms
    levels, sides = terms[trigger.field], np.sign(terms.get("barrier_type", -1.0))
    always = ~is_discrete(terms) | (not trigger.on_dates)
    is_seen = always | (_dates_passed(terms, years) > 0) if trigger.on_dates else always
    is_hit = always & (sides * (before - levels) >= 0) | is_seen & (sides * (now - levels) >= 0)
    dates = {"dates": np.where(is_hit, np.array(None), terms["dates"])} if trigger.on_dates else {}
    return {**terms, **dates, trigger.field: np.where(is_hit, now * 0.5**sides, levels)}, is_hit


def _dates_passed(terms: Terms, years: float) -> Indices:
    passed = (
        0 if dates is None else np.searchsorted(dates.times, years + _SAME_TIME, "right")
        for dates in terms["dates"].tolist()
    )
    return np.fromiter(passed, np.intp)


def _shortened(terms: Terms, years: float) -> Terms:
    """The same contracts later on. One that has ended expires now."""
    left = terms["expiry"] - years
    later = dict(terms, expiry=np.where(left > _SAME_TIME, left, 0.0))
    if "dates" in terms:
        moved: dict[Schedule | None, Schedule | None] = {None: None}
        for dates in set(terms["dates"].tolist()) - {None}:
            times = dates.times[dates.times - years > _SAME_TIME] - years
            past = dates.past + dates.times.size - times.size
            moved[dates] = Schedule(times, past) if times.size else _AT_EXPIRY
        later["dates"] = np.array([moved[dates] for dates in terms["dates"].tolist()], object)
    return later


def _market_at(market: Market, years: float, paid: int) -> Market:
    """The market later on, with spot less the first `paid` cash dividends."""
    if not market.cash_dividends:
        return market
    spot = market.spot - sum(amount for _, amount in market.cash_dividends[:paid])
    to_come = [(t - years, cash) for t, cash in market.cash_dividends if t - years > _SAME_TIME]
    return dataclasses.replace(market, spot=spot, cash_dividends=to_come)


def _dividends_paid(market: Market, times: Any) -> Any:
    ex_times = [time for time, _ in market.cash_dividends]
    return np.searchsorted(ex_times, times + _SAME_TIME, "right")


def _held(lot: Lot, years: float, terms: Terms) -> Result:
    """Contracts that are kept until then, or until their expiry if that comes first."""
    paid = _dividends_paid(lot.market, np.minimum(terms["expiry"], years))

    def price(some: Terms) -> Result:
        market = _market_at(lot.market, years, int(some["paid"][0]))
        return lot._replace(market=market).price({n: v for n, v in some.items() if n != "paid"})

    return in_parts(price, {**_shortened(terms, years), "paid": paid}, paid)


def _exercisable(lot: Lot, years: float, terms: Terms) -> Result:
    """Options on one schedule, each exercised at the first chance that beats holding it.

    While the market rests only time value changes, so the last chance before each fall in spot,
    and the last of all, tell whether any would have been taken; the gain is the same.
    """
    expiry, market = float(terms["expiry"][0]), lot.market
    if lot.style == "american":  # just before each ex-date; at the end, its price says
        chances = {
            paid: time
            for paid, (time, _) in enumerate(market.cash_dividends)
            if time <= min(years, expiry) + _SAME_TIME
        }
    else:
        dates = terms["dates"][0].times[:-1]
        passed = dates[dates <= years + _SAME_TIME].tolist()
        chances = {int(_dividends_paid(market, time)): time for time in passed}
    result = _held(lot, years, terms)
    values, faults = result.values.copy(), dict(result.faults)
    for paid, time in reversed(chances.items()):  # so that the earliest has the last word
        gain = terms["type"] * (_market_at(market, time, paid).spot - terms["strike"])
        if (gain > 0).any():
            kept = _held(lot, time, terms)
            values = np.where(gain > np.maximum(kept.values, 0.0), gain, values)
            faults |= {i: error for i, error in kept.faults.items() if gain[i] > 0}
    return result._replace(values=values, faults=faults)


def _barriers(lot: Lot, spot_before: float, years: float) -> Result:
    """A barrier that is hit stays hit, even one that spot was beyond before the shock."""
    terms, continuous = lot.terms, ~is_discrete(lot.terms)
    lower, upper = corridor(terms)

    def is_beyond(spot: float) -> Flags:
        return (spot <= lower) | (spot >= upper)

    is_seen = continuous | (_dates_passed(terms, years) > 0)
    is_hit = (continuous & is_beyond(spot_before)) | (is_seen & is_beyond(lot.market.spot))

    def price(some: Terms) -> Result:
        some, hit = {n: v for n, v in some.items() if n != "hit"}, some["hit"][0]
        if not hit:
            return _held(lot, years, some) if years else lot.price(some)
        everywhere = np.full(some["expiry"].size, np.inf)
        settled = {
            **_shortened(some, years),
            "barrier": np.where(some["barrier_type"] < 0, everywhere, 0.0),
            "lower": everywhere,
            "dates": np.full(everywhere.size, None),
        }
        return price_knock_outs(_no_solver, lot.model, _market_at(lot.market, years, 0), settled)

    return in_parts(price, {**terms, "hit": is_hit}, is_hit.astype(np.intp))


def _no_solver(*_: object) -> Solution:
    raise AssertionError("a barrier that is hit needs no numerical method")


def _watched(lot: Lot, years: float) -> Terms:
    terms, side = lot.terms, np.where(tracks_maximum(lot.terms), 1.0, -1.0)
    is_seen = ~is_discrete(terms) | (_dates_passed(terms, years) > 0)
    further = side * np.maximum(side * terms["extreme"], side * lot.market.spot)
    return {**terms, "extreme": np.where(is_seen, further, terms["extreme"])}


def _averaged(lot: Lot, years: float) -> Terms:
    terms, spot, discrete = lot.terms, lot.market.spot, is_discrete(lot.terms)
    # The fixing at expiry is left for the engine, which takes it at spot.
    most = [0 if dates is None else dates.times.size - 1 for dates in terms["dates"].tolist()]
    fixings = np.minimum(_dates_passed(terms, years), most) + terms["includes_spot"]
    elapsed = np.where(discrete, 0.0, np.minimum(terms["expiry"], years))
    old, new = terms["past_fixings"] + terms["elapsed"], fixings + elapsed
    weight: Floats = new / np.where(new > 0, old + new, 1.0)
    past = np.where(old > 0, terms["past_average"], spot)
    is_geometric = terms["average"] == AVERAGE.codes["geometric"]
    average = np.where(is_geometric, past * (spot / past) ** weight, past + weight * (spot - past))
    return {
        **terms,
        "past_average": np.where(old + new > 0, average, np.nan),
        "past_fixings": terms["past_fixings"] + fixings,
        "elapsed": terms["elapsed"] + elapsed,
        "includes_spot": np.zeros(discrete.size),
    }


def _before_any_date(lot: Lot, years: float, terms: Terms) -> Result:
    """Contracts on one schedule, aged as for theta: what happens on their dates is not known."""
    style = STYLES[lot.style]
    if (first := float(next_events(style, lot.market, terms).min())) <= years + _SAME_TIME:
        raise UnsupportedError(
            f"days = {years * DAYS_PER_YEAR:.6g} cannot be followed for this {lot.style}: one of "
            f"its dates would go by, after {first * DAYS_PER_YEAR:.6g}; let fewer days pass"
        )
    market, later = after(style, lot.market, terms, years)
    return lot._replace(market=market).price(later)
