"""Deciding which quotes a fit uses, and putting them in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xlpricer.engines.fourier.volatility import black_prices, implied_vols
from xlpricer.errors import InputError
from xlpricer.market.dates import DAYS_PER_YEAR
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Flags, Floats, Indices
from xlpricer.quotes.chain import Chain, price_trend
from xlpricer.quotes.early_exercise import exercise_premiums
from xlpricer.quotes.quotes import QUOTED_VOL, Targets

type Limits = Mapping[str, tuple[float | None, float | None]]

KEEP = ("otm", "all", "calls", "puts")
WEIGHTS = ("equal", "volume", "open_interest", "expiry")
OUT_OF_BOUNDS = "outside arbitrage bounds"

_SLACK = 1e-3  # of the forward; a stale quote can be this far out, a misread one is further


@dataclass(frozen=True)
class Rules:
    """Which quotes to use and how to weigh them. `limits` are the filters, by what they measure."""

    need_vols: bool
    keep: str = "all"
    limits: Limits = field(default_factory=dict)
    weights: str = "equal"


@dataclass(frozen=True)
class Cleaned:
    """A chain with each option's forward, European price and volatility, where it has them."""

    chain: Chain
    market: Market
    forwards: Floats
    discounts: Floats
    signs: Floats  # a volatility with no type stands for the option that is out of the money
    prices: Floats
    vols: Floats
    vegas: Floats
    premiums: Floats  # for early exercise; taken out of `prices`, but not of `bids` and `asks`
    bids: Floats | None
    asks: Floats | None
    weights: Floats | None

    def targets(self) -> Targets:
        """The quotes in use."""
        chain, used = self.chain, self.chain.verdicts.used
        kept = np.flatnonzero(used)
        outside = chain.verdicts.count(OUT_OF_BOUNDS)
        if 3 * outside > kept.size:
            raise InputError(
                f"{outside} of the {outside + kept.size} prices are outside their arbitrage "
                f"bounds; check the type, spot, rate and dividend ({chain.verdicts.summary()[0]})"
            )
        strikes, forwards, signs = chain.strikes[kept], self.forwards[kept], self.signs[kept]
        scales, prices = forwards * self.discounts[kept], self.prices[kept]
        band = None
        if self.bids is not None and self.asks is not None:
            band = np.array([self.bids[kept], self.asks[kept]]) - self.premiums[kept]
        return Targets(
            expiries=chain.expiries[kept],
            log_strikes=np.log(strikes / forwards),
            scales=scales,
            values=prices / scales - np.maximum(signs * (1 - strikes / forwards), 0.0),
            prices=prices,
            vols=self.vols[kept],
            vegas=self.vegas[kept],
            band=band,
            weights=None if self.weights is None else self.weights[kept],
            describe=lambda i: chain.describe(kept[i]),
            warnings=tuple(self._mislabelled()),
            notes=tuple(chain.verdicts.summary()),
            market=self.market,
        )

    def _mislabelled(self) -> list[str]:
        chain, warnings = self.chain, []
        for sign, name, way in () if chain.in_vol else ((1, "calls", "rise"), (-1, "puts", "fall")):
            side = chain.verdicts.used & (chain.signs == sign)
            trend = price_trend(chain.strikes[side], chain.expiries[side], chain.values[side])
            if sign * trend < -0.5:
                warnings.append(f"the prices of the {name} {way} with strike: check the type")
        return warnings


def screen(chain: Chain) -> None:
    """Set aside what is unfit whatever the market."""
    verdicts, values, name = chain.verdicts, chain.values, "vol" if chain.in_vol else "price"
    verdicts.set_aside(chain.expiries <= 0, "expired")
    verdicts.set_aside(np.isnan(values), f"no {name}")
    verdicts.set_aside(values == 0, f"zero {name}")
    verdicts.set_aside(values < 0, f"negative {name}")
    if chain.in_vol and verdicts.used.any():
        # Vendors write a tiny volatility where they have none.
        least = values[verdicts.used].mean() / 50
        verdicts.set_aside((values < least) | (values > QUOTED_VOL.most), "implausible vol")


def set_duplicates_aside(chain: Chain) -> None:
    """Of the quotes for one option keep the latest, or else the tightest, or else the first."""
    live = np.flatnonzero(chain.verdicts.used)
    keys = [np.fmax(chain.signs[live], -2.0), chain.strikes[live], chain.expiries[live]]
    merits = []
    if chain.bids is not None and chain.asks is not None:
        # Rounded, so that two spreads of the same ticks are a tie.
        merits.append(np.round((chain.asks - chain.bids)[live], 9))
    if "stamp" in chain.extras:
        merits.append(-chain.extras["stamp"][live])
    order = np.lexsort((*merits, *keys))
    ranked = np.array(keys)[:, order]
    repeats = np.zeros(chain.values.size, dtype=np.bool_)
    repeats[live[order[1:]]] = (ranked[:, 1:] == ranked[:, :-1]).all(axis=0)
    chain.verdicts.set_aside(repeats, "duplicate")


def clean(chain: Chain, market: Market, rules: Rules, *, every_vol: bool = False) -> Cleaned:
    """Apply the rules to a screened chain. Only with `every_vol` do quotes set aside get a vol."""
    verdicts, strikes, expiries = chain.verdicts, chain.strikes, chain.expiries
    forwards, discounts = market._forward_and_discount(expiries)
    calls_out = strikes >= forwards
    signs = np.where(np.isnan(chain.signs), np.where(calls_out, 1.0, -1.0), chain.signs)
    valued = verdicts.used
    if rules.keep == "otm" and (valued & ((signs > 0) == calls_out)).any():
        verdicts.set_aside((signs > 0) != calls_out, "in the money")
    elif rules.keep in ("calls", "puts"):
        verdicts.set_aside((signs > 0) != (rules.keep == "calls"), f"not among the {rules.keep}")
    live = np.flatnonzero(valued if every_vol else verdicts.used)

    terms = {"strike": strikes[live], "expiry": expiries[live], "type": signs[live]}
    prices, vols, vegas, premiums = np.full((4, strikes.size), np.nan)
    premiums[:] = 0.0
    if chain.in_vol:
        vols = chain.values
        prices[live], vegas[live] = black_prices(market, terms, vols[live])
    if chain.american is not None and not chain.in_vol:
        early = live[chain.american[live]]
        premiums[early] = exercise_premiums(
            market, signs[early], strikes[early], expiries[early], chain.values[early]
        )
        verdicts.set_aside(np.isnan(premiums), "no time value over early exercise")
    if not chain.in_vol:
        prices = chain.values - np.nan_to_num(premiums)
        implied = implied_vols(market, terms, prices[live])
        implied.values[list(implied.faults)] = np.nan
        vols[live] = np.where(np.isnan(premiums[live]), np.nan, implied.values)
        vegas[live] = black_prices(market, terms, np.nan_to_num(vols[live]))[1]

    bids, asks = chain.bids, chain.asks
    if chain.spread_in_vol and bids is not None and asks is not None:
        bids, asks = (_priced(market, terms, side, live) for side in (bids, asks))
    elif chain.in_vol and chain.american is not None:
        bids = asks = None  # they hold a premium that the volatilities do not
    elif "spread" in chain.extras:
        bids, asks = prices - chain.extras["spread"] / 2, prices + chain.extras["spread"] / 2
    if rules.limits:
        _apply_limits(chain, rules.limits, forwards, prices, bids, asks)
    if not chain.in_vol:
        values = prices / discounts - np.maximum(signs * (forwards - strikes), 0.0)
        impossible = (values < -_SLACK * forwards) | (values > np.minimum(strikes, forwards))
        verdicts.set_aside(np.isnan(vols) & impossible, OUT_OF_BOUNDS)
        # A price on its bound has no volatility, but is a fair target for a fit to prices.
        verdicts.set_aside(np.isnan(vols) & rules.need_vols, "on or just outside arbitrage bounds")
    weights = _weights(chain, rules.weights)
    return Cleaned(
        chain, market, forwards, discounts, signs, prices, vols, vegas, premiums, bids, asks,
        weights,
    )  # fmt: skip


def _priced(market: Market, terms: dict[str, Floats], vols: Floats, live: Indices) -> Floats:
    prices = np.full(vols.size, np.nan)
    prices[live] = black_prices(market, terms, vols[live])[0]
    return prices


def within_contract_limits(chain: Chain, limits: Limits) -> Flags:
    """Which options pass the filters on strike and expiry, which need no market."""
    within = np.ones(chain.strikes.size, dtype=np.bool_)
    for name, measure in _contract_measures(chain).items():
        under, over = _beyond(measure, *limits.get(name, (None, None)))
        within &= ~(under | over)
    return within


def _contract_measures(chain: Chain) -> dict[str, Floats]:
    years = chain.expiries
    return {"strike": chain.strikes, "expiry": years, "days": years * DAYS_PER_YEAR}


def _beyond(measure: Floats, least: float | None, most: float | None) -> tuple[Flags, Flags]:
    # The margin keeps a quote that is on the limit but for rounding, even in single precision.
    return (
        measure < (-np.inf if least is None else least * (1 - 1e-6)),
        measure > (np.inf if most is None else most * (1 + 1e-6)),
    )


def _apply_limits(
    chain: Chain,
    limits: Limits,
    forwards: Floats,
    prices: Floats,
    bids: Floats | None,
    asks: Floats | None,
) -> None:
    measures = {
        "moneyness": chain.strikes / forwards,
        **_contract_measures(chain),
        "price": prices,
        **{name: np.nan_to_num(values) for name, values in chain.extras.items()},
    }
    if bids is not None and asks is not None:
        measures |= {"spread": asks - bids, "spread_pct": 2 * (asks - bids) / (asks + bids)}
    for name, (least, most) in limits.items():
        if name not in measures:
            needed = "bid and ask" if name.startswith("spread") else name
            raise InputError(f"there is a filter on {name}, but the quotes have no {needed}")
        under, over = _beyond(measures[name], least, most)
        chain.verdicts.set_aside(under, f"under min {name}")
        chain.verdicts.set_aside(over, f"over max {name}")


def _weights(chain: Chain, scheme: str) -> Floats | None:
    """What multiplies each squared error, with a mean of 1 over the quotes in use."""
    verdicts, weights = chain.verdicts, chain.extras.get("weight")
    if weights is not None:
        verdicts.set_aside(~(weights > 0), "no weight")
    if scheme == "expiry":
        live = verdicts.used
        _, which, counts = np.unique(chain.expiries[live], return_inverse=True, return_counts=True)
        factors = np.zeros(live.size)
        factors[live] = 1 / counts[which]
    elif scheme == "equal":
        factors = None
    elif scheme in chain.extras:
        factors = chain.extras[scheme]
        verdicts.set_aside(~(factors > 0), f"no {scheme}")
    else:
        raise InputError(
            f"weights = {scheme}, but the quotes have no {scheme} column; name it in the option "
            f"column {scheme}"
        )
    if factors is not None:
        weights = factors if weights is None else weights * factors
    if weights is None or not verdicts.used.any():
        return None
    return np.asarray(weights / weights[verdicts.used].mean())
