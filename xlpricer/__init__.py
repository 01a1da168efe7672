"""Option pricing and calibration: right, or refused.

The names below, `xlpricer.formulas.__all__` and the functions of `xlpricer.udfs` are the public
interface. Every other module is internal, and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING

from xlpricer import former_modules as _former_modules
from xlpricer.errors import CellError, InputError, NumericalError, UnsupportedError, XlpricerError

if TYPE_CHECKING:
    from xlpricer.api import (
        black_price,
        cos_density,
        cos_price,
        exercise_boundary,
        explain,
        greeks,
        implied_vol,
        kou_barrier,
        model_vol,
        option_price,
    )
    from xlpricer.calibration.api import calibrate, compare_models, fit_report
    from xlpricer.calibration.fit import Calibration
    from xlpricer.calibration.hyper_exponential_fit import (
        HyperExponentialFit,
        fit_hyper_exponential,
    )
    from xlpricer.calibration.jump_laws import JumpSizes
    from xlpricer.calibration.spreads import calibrate_cds
    from xlpricer.files.quotes import CleanQuotes, read_quotes
    from xlpricer.history.api import fit_returns, model_moments, qq_points, return_stats
    from xlpricer.history.fit import ReturnFit
    from xlpricer.history.sample import ReturnStats
    from xlpricer.market.curve import Curve
    from xlpricer.market.dates import year_fraction
    from xlpricer.market.market import Market
    from xlpricer.models.base import Model
    from xlpricer.models.levy.black_scholes import BlackScholes
    from xlpricer.models.levy.cgmy import CGMY
    from xlpricer.models.levy.hyper_exponential import HyperExponential
    from xlpricer.models.levy.kou import Kou
    from xlpricer.models.levy.meixner import Meixner
    from xlpricer.models.levy.merton import Merton
    from xlpricer.models.levy.nig import NIG
    from xlpricer.models.levy.variance_gamma import VarianceGamma
    from xlpricer.models.mean_reverting import MeanReverting
    from xlpricer.models.rates.heston_cir import HestonCIR
    from xlpricer.models.rates.heston_hull_white import HestonHullWhite
    from xlpricer.models.rates.inflation import HestonFX, HestonInflation
    from xlpricer.models.stochastic_vol.affine import Affine
    from xlpricer.models.stochastic_vol.bates import Bates
    from xlpricer.models.stochastic_vol.heston import Heston
    from xlpricer.models.stochastic_vol.time_changed import TimeChanged
    from xlpricer.models.two_asset import TwoAsset
    from xlpricer.products.asian import Asian
    from xlpricer.products.barrier import Barrier, DoubleBarrier, Touch
    from xlpricer.products.credit import CDS, CDSSpread, Survival
    from xlpricer.products.early_exercise import American, Bermudan, Perpetual
    from xlpricer.products.hybrid import GMAB, StockBond
    from xlpricer.products.inflation import (
        YearOnYear,
        YearOnYearCaplet,
        YearOnYearRate,
        YearOnYearSwap,
        ZeroCouponInflation,
        ZeroCouponInflationRate,
        ZeroCouponInflationSwap,
    )
    from xlpricer.products.lookback import Lookback
    from xlpricer.products.periodic import Cliquet, ForwardStart, VarianceStrike, VarianceSwap
    from xlpricer.products.swing import Swing
    from xlpricer.products.two_asset import (
        Basket,
        BestOf,
        Exchange,
        Spread,
        TwoAssetBarrier,
        WorstOf,
    )
    from xlpricer.products.vanilla import Digital, European
    from xlpricer.quotes.quotes import Quotes
    from xlpricer.risk.api import Hedge, book_value, hedge, scenario_pnl, solve_for
    from xlpricer.simulation import Estimate, mc_price, simulate_paths

__all__ = [
    "CDS",
    "CGMY",
    "GMAB",
    "NIG",
    "Affine",
    "American",
    "Asian",
    "Barrier",
    "Basket",
    "Bates",
    "Bermudan",
    "BestOf",
    "BlackScholes",
    "CDSSpread",
    "Calibration",
    "CellError",
    "CleanQuotes",
    "Cliquet",
    "Curve",
    "Digital",
    "DoubleBarrier",
    "Estimate",
    "European",
    "Exchange",
    "ForwardStart",
    "Hedge",
    "Heston",
    "HestonCIR",
    "HestonFX",
    "HestonHullWhite",
    "HestonInflation",
    "HyperExponential",
    "HyperExponentialFit",
    "InputError",
    "JumpSizes",
    "Kou",
    "Lookback",
    "Market",
    "MeanReverting",
    "Meixner",
    "Merton",
    "Model",
    "NumericalError",
    "Perpetual",
    "Quotes",
    "ReturnFit",
    "ReturnStats",
    "Spread",
    "StockBond",
    "Survival",
    "Swing",
    "TimeChanged",
    "Touch",
    "TwoAsset",
    "TwoAssetBarrier",
    "UnsupportedError",
    "VarianceGamma",
    "VarianceStrike",
    "VarianceSwap",
    "WorstOf",
    "XlpricerError",
    "YearOnYear",
    "YearOnYearCaplet",
    "YearOnYearRate",
    "YearOnYearSwap",
    "ZeroCouponInflation",
    "ZeroCouponInflationRate",
    "ZeroCouponInflationSwap",
    "black_price",
    "book_value",
    "calibrate",
    "calibrate_cds",
    "compare_models",
    "cos_density",
    "cos_price",
    "exercise_boundary",
    "explain",
    "fit_hyper_exponential",
    "fit_report",
    "fit_returns",
    "greeks",
    "hedge",
    "implied_vol",
    "kou_barrier",
    "mc_price",
    "model_moments",
    "model_vol",
    "option_price",
    "qq_points",
    "read_quotes",
    "return_stats",
    "scenario_pnl",
    "simulate_paths",
    "solve_for",
    "year_fraction",
]

_former_modules.install()

if not TYPE_CHECKING:
    _HOMES = {
        "api": "black_price cos_density cos_price exercise_boundary explain greeks implied_vol "
        "kou_barrier model_vol option_price",
        "calibration.api": "calibrate compare_models fit_report",
        "calibration.fit": "Calibration",
        "calibration.hyper_exponential_fit": "HyperExponentialFit fit_hyper_exponential",
        "calibration.jump_laws": "JumpSizes",
        "calibration.spreads": "calibrate_cds",
        "files.quotes": "CleanQuotes read_quotes",
        "history.api": "fit_returns model_moments qq_points return_stats",
        "history.fit": "ReturnFit",
        "history.sample": "ReturnStats",
        "market.curve": "Curve",
        "market.dates": "year_fraction",
        "market.market": "Market",
        "models.base": "Model",
        "models.levy.black_scholes": "BlackScholes",
        "models.levy.cgmy": "CGMY",
        "models.levy.hyper_exponential": "HyperExponential",
        "models.levy.kou": "Kou",
        "models.levy.meixner": "Meixner",
        "models.levy.merton": "Merton",
        "models.levy.nig": "NIG",
        "models.levy.variance_gamma": "VarianceGamma",
        "models.mean_reverting": "MeanReverting",
        "models.rates.heston_cir": "HestonCIR",
        "models.rates.heston_hull_white": "HestonHullWhite",
        "models.rates.inflation": "HestonFX HestonInflation",
        "models.stochastic_vol.affine": "Affine",
        "models.stochastic_vol.bates": "Bates",
        "models.stochastic_vol.heston": "Heston",
        "models.stochastic_vol.time_changed": "TimeChanged",
        "models.two_asset": "TwoAsset",
        "products.asian": "Asian",
        "products.barrier": "Barrier DoubleBarrier Touch",
        "products.credit": "CDS CDSSpread Survival",
        "products.early_exercise": "American Bermudan Perpetual",
        "products.hybrid": "GMAB StockBond",
        "products.inflation": "YearOnYear YearOnYearCaplet YearOnYearRate YearOnYearSwap "
        "ZeroCouponInflation ZeroCouponInflationRate "
        "ZeroCouponInflationSwap",
        "products.lookback": "Lookback",
        "products.periodic": "Cliquet ForwardStart VarianceStrike VarianceSwap",
        "products.swing": "Swing",
        "products.two_asset": "Basket BestOf Exchange Spread TwoAssetBarrier WorstOf",
        "products.vanilla": "Digital European",
        "quotes.quotes": "Quotes",
        "risk.api": "Hedge book_value hedge scenario_pnl solve_for",
        "simulation": "Estimate mc_price simulate_paths",
    }

    def __getattr__(name: str) -> object:
        # NumPy and Numba load on first use, so that a command that prices nothing starts at once.
        if name == "formulas":
            return importlib.import_module("xlpricer.formulas")
        for home, names in _HOMES.items():
            if name in names.split():
                module = importlib.import_module(f"xlpricer.{home}")
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'xlpricer' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "formulas"]
