"""An object of every public class that a user's program may have pickled."""

import xlpricer as xp
from tests.released.calls import MODELS, RETURNS

CURVED = xp.Market(100, xp.Curve([0.5, 2], [0.03, 0.04]), forwards=xp.Curve([1, 2], [102, 103]))
FLAT = xp.Market(100, 0.03, 0.01, cash_dividends=[(0.5, 1.0)])
_VANILLA = ("call", 100, 1)


def typed_models():
    """A model of each kind, by its worksheet name."""
    public = (getattr(xp, name) for name in xp.__all__)
    kinds = [kind for kind in public if isinstance(kind, type) and issubclass(kind, xp.Model)]
    named = {kind.name: kind for kind in kinds if hasattr(kind, "name")}
    found = {}
    for name, rows in MODELS.items():
        kind = named.get(name) or xp.TimeChanged.of(named[name.removesuffix("_cir")])
        market = ("model", "spot", "rate", "dividend")
        found[name] = kind.from_parameters({n: v for n, v in rows.items() if n not in market})
    return found


def contracts():
    return [
        *(kind(*_VANILLA) for kind in (xp.European, xp.Digital, xp.American, xp.Asian)),
        *(kind(*_VANILLA) for kind in (xp.Spread, xp.Basket, xp.BestOf, xp.WorstOf)),
        xp.Bermudan("put", 100, 1, 4),
        xp.Perpetual("put", 100),
        xp.Barrier(*_VANILLA, 80, "down-and-out"),
        xp.DoubleBarrier(*_VANILLA, 70, 140, "knock-out"),
        xp.Touch(1, "down-and-in", barrier=80),
        xp.Lookback("put", 1),
        xp.Exchange(1),
        xp.TwoAssetBarrier(*_VANILLA, 80, "down-and-out"),
        xp.Survival(2, 60),
        xp.CDS(2, 60, 0.01),
        xp.CDSSpread(2, 60),
        xp.Swing("put", 100, 1, 4, 2),
        xp.ForwardStart("call", 1, 1, 0.5),
        xp.Cliquet(1, 4),
        xp.VarianceSwap(1, 0.2),
        xp.VarianceStrike(1),
        xp.StockBond(*_VANILLA, 0.6, 5),
        xp.GMAB(100, 3),
        *(kind("call", 0.02, 3) for kind in (xp.ZeroCouponInflation, xp.YearOnYear)),
        xp.YearOnYearCaplet("call", 0.02, 3),
        *(kind(0.02, 3) for kind in (xp.ZeroCouponInflationSwap, xp.YearOnYearSwap)),
        *(kind(3) for kind in (xp.ZeroCouponInflationRate, xp.YearOnYearRate)),
    ]


def examples():
    """By name: each model, each contract, markets, and what the functions return."""
    kou, call = typed_models()["kou"], xp.European(*_VANILLA)
    quotes = xp.Quotes([90, 100, 110], 1, vol=[0.22, 0.2, 0.19])
    for market in (CURVED, FLAT):  # so that what they cache is stored with them
        xp.option_price(kou, market, call)
    others = [
        *contracts(),
        CURVED.rate,
        quotes,
        xp.calibrate(xp.BlackScholes, CURVED, quotes),
        xp.mc_price(kou, CURVED, call, paths=200),
        xp.hedge(kou, CURVED, [call], ["underlying"], "delta"),
        xp.fit_hyper_exponential(xp.NIG(15, -5, 0.5), terms=2),
        xp.JumpSizes("gamma", 0.1, 1, 0.5, 0.1),
        xp.fit_returns(xp.BlackScholes, RETURNS),
        xp.return_stats(RETURNS),
        xp.CellError("#N/A", "no engine"),
        *(kind("why") for kind in (xp.InputError, xp.NumericalError, xp.UnsupportedError)),
    ]
    return {
        **{f"model {name}": model for name, model in typed_models().items()},
        **{f"the name {name}": getattr(xp, name) for name in xp.__all__},
        "curved market": CURVED,
        "market with cash": FLAT,
        **{type(each).__name__: each for each in others},
    }
