"""Completing the model range's market: from the quotes' titles and columns, and then by parity."""

import math
from dataclasses import replace

import numpy as np

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.carry import with_borrow_for
from xlpricer.market.curve import value_at
from xlpricer.market.market import STALE_SPOT, YIELD, Market
from xlpricer.numerics.compiler import Floats
from xlpricer.quotes import parity
from xlpricer.quotes.chain import Chain
from xlpricer.quotes.cleaning import Limits, within_contract_limits
from xlpricer.sheets.cells.numbers import DoubtError
from xlpricer.sheets.ranges.model_range import ModelRange, Row
from xlpricer.sheets.ranges.model_rows import IMPLIED_ROWS, TIME_ROWS
from xlpricer.sheets.tables.quotes.source import Source
from xlpricer.sheets.tables.quotes.timing import Timing

_CARRY = ("dividend", "forward", "cash_dividend", "inflation_swap", "borrow")
_PARITY_GAP = 0.008  # of the forward, per root year: two vol points between calls and puts


class MarketBuilder:
    """Adds to a model range what it does not give."""

    def __init__(self, given: ModelRange, source: Source, timing: Timing) -> None:
        self._range, self._source, self._timing = given, source, timing
        self.has_implied_borrow = False
        if timing.clock.valuation_date is not None:
            given.rows["valuation_date"] = timing.clock.valuation_date
        if source.is_crypto and "underlying_price" in source.cells:
            # There, each expiry's underlying is its own future.
            source.cells.setdefault("forward", source.cells.pop("underlying_price"))
        self._take_spot()
        given.restate_for_today()  # an earlier fit may be the start of this one
        self._take_rates()
        self._take_carry()

    def _gives(self, *names: str) -> bool:
        rows, pillars = self._range.rows, self._range.pillars
        if "rate" in names and self._range.own_rates():
            return True
        return any(name in rows for name in names) or any(row.name in names for row in pillars)

    def level(self) -> float | None:
        """Spot, or failing that the nearest forward."""
        forwards = (value for row, value in self._range.pillars.items() if row.name == "forward")
        return self._range.rows.get("spot") or next(forwards, None)

    def _by_expiry(self, name: str) -> tuple[Floats, Floats]:
        """The expiries that have a value in this column, and the median value of each."""
        years, values = (
            self._timing.years,
            self._source.numbers(name, self.level() if name == "forward" else 1.0),
        )
        if name in ("forward", "discount"):
            values = np.where(values > 0, values, np.nan)
        live = self._source.verdicts.used & (years > 0) & ~np.isnan(values)
        expiries = np.unique(years[live])
        return expiries, np.array([np.median(values[live & (years == t)]) for t in expiries])

    def _set_curve(self, name: str, expiries: Floats, values: Floats) -> None:
        if name in ("rate", "dividend") and np.ptp(values) == 0:
            self._range.rows[name] = float(values[0])
            return
        for expiry, value in zip(expiries.tolist(), values.tolist(), strict=True):
            time = self._timing.pillar(expiry, self._source.verdicts.used)
            is_ambiguous = name == "dividend" and time > YEARS.high  # it could be an amount
            self._range.pillars[Row(name, expiry if is_ambiguous else time)] = value

    def _take_spot(self) -> None:
        source, spot = self._source, math.nan
        if "spot" in self._range.rows:
            return
        for name in ("spot", "underlying_price"):
            if name in source.cells and not spot > 0:
                spots = source.numbers(name)
                spots = spots[source.verdicts.used & (spots > 0)]
                spot = float(np.median(spots)) if spots.size else math.nan
        if not spot > 0:
            spot = source.notation.number("the title's spot", source.titles.get("spot"))
        if spot > 0:
            self._range.rows["spot"] = spot
            source.notes.append(f"spot {spot:.10g} is from the quotes")

    def _offers(self, name: str, *rivals: str) -> bool:
        """Whether the quotes have this, and the model range leaves room for it."""
        source = self._source
        if name not in source.cells and name not in source.titles:
            return False
        if self._gives(*rivals):
            given = next(rival for rival in rivals if self._gives(rival))
            source.notes.append(f"the quotes' {name} is not used, since {given} is given")
            return False
        if name not in source.cells:
            if name == "forward" and np.unique(self._timing.years).size > 1:
                source.notes.append("the title's forward is not used, since it names no expiry")
                return False
            source.cells[name] = [source.titles[name]] * source.size
        return True

    def _take_yield(self, name: str) -> None:
        source = self._source
        expiries, values = self._by_expiry(name)
        if not expiries.size:
            return
        largest, is_marked = np.abs(values).max(), source.has_percent_sign(name).any()
        if largest >= 0.2 and not is_marked:
            # A large dividend could as well be an amount.
            if name not in source.found.in_percent and (largest < 1 or name == "dividend"):
                raise DoubtError(
                    f"the quotes' {name}, up to {largest:.6g}, may or may not be in percent; give "
                    f"{name} in the model range"
                )
            values = values / 100
        self._set_curve(name, expiries, values)
        source.notes.append(f"{name} is from the quotes")

    def _take_rates(self) -> None:
        if self._offers("rate", "rate"):
            self._take_yield("rate")
        if self._offers("discount", "rate"):
            expiries, discounts = self._by_expiry("discount")
            if expiries.size:
                self._set_curve("rate", expiries, -np.log(discounts) / expiries)
                self._source.notes.append("rates are from the quotes' discount factors")

    def _take_carry(self) -> None:
        if self._offers("forward", *_CARRY):
            expiries, forwards = self._by_expiry("forward")
            if expiries.size:
                self._set_curve("forward", expiries, forwards)
                self._source.notes.append("forwards are from the quotes")
        if self._offers("dividend", *_CARRY):
            self._take_yield("dividend")

    def market(self) -> Market:
        """The market so far. With no spot, the nearest forward stands in for it."""
        rows = self._range.rows
        if "spot" not in rows and self._gives("rate") and (level := self.level()):
            nearest = self._timing.years[self._timing.years > 0].min(initial=YEARS.high)
            rows["spot"] = level * float(self._discounts(np.array([nearest]))[0])
            self._source.notes.append(f"spot {rows['spot']:.6g} is the nearest forward, discounted")
        return self._range.market()

    def final_market(self) -> Market:
        """The complete market, marked with the spot and the date at which its carry was found."""
        self.market()  # which finds any spot that is still missing
        rows = self._range.rows
        rows |= {then: rows[now] for then, now in IMPLIED_ROWS.items() if now in rows}
        return self._range.market()

    def _discounts(self, years: Floats) -> Floats:
        rows = {n: v for n, v in self._range.rows.items() if n == "rate" or n in TIME_ROWS}
        pillars = {row: value for row, value in self._range.pillars.items() if row.name == "rate"}
        bare = replace(self._range, rows=rows | {"spot": 1.0}, pillars=pillars)
        return bare.market().discount(years)

    def imply(self, chain: Chain, limits: Limits) -> None:
        """Add the rates and forwards that put-call parity gives, and put prices in currency."""
        pairs = parity.find_pairs(chain)
        in_coin = self._in_coin(chain)
        slope = parity.parity_slope(pairs) if pairs and self._unit_is_open() else None
        if not in_coin and slope is not None and 5e-4 < slope < 1.2e-3:
            self._source.notes.append("strikes are read as stored times 1,000")
            chain.strikes = chain.strikes / 1000
            pairs = parity.find_pairs(chain)
        if not (wanted := within_contract_limits(chain, limits)).all():
            # What a filter rules out may be of another underlying, or simply wrong.
            pairs = parity.find_pairs(chain, wanted) or pairs
        if not pairs and not in_coin:
            return
        if in_coin:
            self._convert_coins(chain, pairs)
            return
        slope = parity.parity_slope(pairs)
        if slope is not None and not 0.1 < slope < 2:
            raise InputError(
                f"by put-call parity, call less put should fall about 1 for each unit of strike, "
                f"but it falls {slope:.3g}; check the type, strike_unit and price_unit"
            )
        expiries = np.array([each.expiry for each in pairs])
        if not self._gives("rate"):
            self._imply_rates(chain, pairs, expiries)
        if self._gives("cash_dividend") and not self._gives("borrow"):
            self._imply_borrow(chain, pairs, expiries)
        elif self._gives(*_CARRY):
            self._compare(chain, pairs, expiries)
        else:
            self._imply_forwards(chain, pairs, expiries)

    def _imply_forwards(self, chain: Chain, pairs: list[parity.Pairs], expiries: Floats) -> None:
        discounts = self._discounts(expiries)

        def market_with(forwards: Floats) -> Market:
            self._set_curve("forward", expiries, forwards)
            return self.market()

        if chain.american is not None:
            pairs = parity.settled_europeans(pairs, discounts, market_with)
        forwards = parity.implied_forwards(pairs, discounts)
        try:
            spot, prepaid = market_with(forwards).spot, forwards * discounts
        except InputError as error:
            if not self._gives("spot"):
                raise
            raise InputError(
                f"the forwards that put-call parity implies do not suit the market ({error}); "
                "check spot, or rule out stray quotes with the option underlying, min strike or "
                "max strike"
            ) from None
        # Every expiry gets a pillar, so that none depends on the yield of a very short one.
        others = np.setdiff1d(chain.expiries[chain.verdicts.used], expiries)
        if others.size:
            filled = parity.fill_forwards(expiries, prepaid, others, spot)
            self._set_curve("forward", others, filled / self._discounts(others))
        self._source.notes.append("forwards are implied by parity")
        if _is_far(prepaid[0] / spot, expiries[0]):
            self._source.warnings.append(f"the first forward is {forwards[0]:.6g}: check spot")
        elif abs(gap := prepaid[0] / spot - 1) > 0.005 + 0.15 * expiries[0]:
            self._source.notes.append(
                f"the first forward, discounted, is {gap:+.1%} from spot; unless a dividend "
                "explains that, spot is stale, and a live spot would carry the gap"
            )

    def _imply_borrow(self, chain: Chain, pairs: list[parity.Pairs], expiries: Floats) -> None:
        """What parity leaves over beside the cash dividends."""
        given, wanted = self.market(), np.unique(chain.expiries[chain.verdicts.used])
        discounts = given.discount(expiries)
        prepaid = given.forward(expiries) * discounts

        def market_with(forwards: Floats) -> Market:
            shares = parity.fill_forwards(expiries, forwards * discounts / prepaid, wanted, 1.0)
            return with_borrow_for(given, wanted, shares * given.forward(wanted))

        if chain.american is not None:
            pairs = parity.settled_europeans(pairs, discounts, market_with)
        forwards = parity.implied_forwards(pairs, discounts, prepaid)
        borrow = np.asarray(value_at(market_with(forwards).borrow, wanted))
        self._set_curve("borrow", wanted, borrow)
        self.has_implied_borrow = True
        self._source.notes.append(
            f"borrow is implied by parity, and is {borrow[-1]:.2%} at the end"
        )
        for expiry, found, expected in zip(expiries, forwards, prepaid / discounts, strict=True):
            if _is_far(found / expected, expiry):
                self._source.warnings.append(
                    f"{_disagreement(expiry, found, expected)}; check spot and the cash dividends"
                )
                break

    def _unit_is_open(self) -> bool:
        return self.level() is None and "strike_unit" not in self._source.choices

    def _imply_rates(self, chain: Chain, pairs: list[parity.Pairs], expiries: Floats) -> None:
        if chain.american is not None:
            raise InputError(
                "the model range needs a value for rate: American quotes cannot imply it"
            )
        rates, error = parity.implied_rates(pairs)
        if not YIELD.holds(rates).all():
            raise InputError(
                "the model range needs a value for rate: the quotes imply no sound one"
            )
        self._set_curve("rate", expiries, rates)
        if error > 0.01:
            self._source.warnings.append(
                f"rates are implied by parity only to within {error:.1%}; give rate"
            )
        else:
            self._source.notes.append("rates are implied by parity")

    def _compare(self, chain: Chain, pairs: list[parity.Pairs], expiries: Floats) -> None:
        """Warn if the given carry is at odds with parity: at most expiries, or surely at one."""
        market = self.market()
        pairs = pairs if chain.american is None else parity.as_europeans(pairs, market)
        given, discounts = market._forward_and_discount(expiries)
        forwards = parity.implied_forwards(pairs, discounts, given * discounts)
        gaps = np.abs(np.log(forwards / given)) / np.sqrt(expiries)
        if np.median(gaps) <= _PARITY_GAP:
            gaps *= list(map(parity.contradicts, pairs, discounts, given, strict=True))
        if gaps[i := gaps.argmax()] > _PARITY_GAP:
            self._source.warnings.append(
                f"{_disagreement(expiries[i], forwards[i], given[i])}; to use parity, give no "
                "dividend, forward or borrow"
            )

    def _in_coin(self, chain: Chain) -> bool:
        """Whether prices are in units of the underlying, as on crypto exchanges."""
        source, used = self._source, chain.verdicts.used
        if "price_unit" in source.choices:
            return source.choices["price_unit"] == "underlying"
        if not source.is_crypto or not used.any():
            return False
        prices = chain.values if chain.asks is None or chain.spread_in_vol else chain.asks
        if chain.in_vol and prices is chain.values:
            return False
        # In coin a call is worth under 1, and in currency one near the money far more.
        calls_under_one = not (prices[used & (chain.signs > 0)] > 1).any()
        tiny = np.nanmax(prices[used] / chain.strikes[used], initial=0.0) < 2e-3
        if calls_under_one and tiny:
            source.notes.append("prices are read as in units of the underlying")
        return bool(calls_under_one and tiny)

    def _convert_coins(self, chain: Chain, pairs: list[parity.Pairs]) -> None:
        """In coin, call less put is 1 - K / F, and a price is worth the discounted forward."""
        if pairs and not self._gives(*_CARRY):
            expiries = np.array([each.expiry for each in pairs])
            forwards = parity.coin_forwards(pairs)
            self._set_curve("forward", expiries, forwards)
            self._source.notes.append("forwards are implied by parity")
        forwards, discounts = self.market()._forward_and_discount(chain.expiries)
        chain.scale_prices(forwards * discounts)


def _is_far(ratio: float, years: float) -> bool:
    """Whether two forwards differ by more than a stale spot and a high yield would explain."""
    return abs(math.log(ratio)) > STALE_SPOT + 0.15 * years


def _disagreement(years: float, implied: float, given: float) -> str:
    return f"at {years:.4g} years parity gives the forward {implied:.6g}, not {given:.6g}"
