"""The workloads. Each side takes a small nudge to one parameter, so that no cache can answer."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import QuantLib as ql

import xlpricer as xp
from xlpricer.formulas import CALIBRATE, COS_PRICE, KOU_BARRIER, OPTION_PRICE

Run = Callable[[float], object]

TODAY = ql.Date(5, 7, 2002)
ACT_365 = ql.Actual365Fixed()
HESTON = {"v0": 0.0175, "kappa": 1.5768, "theta": 0.0398, "xi": 0.5751, "rho": -0.5711}
KOU = {"sigma": 0.2, "lambda": 3.0, "p": 0.3, "eta1": 50.0, "eta2": 25.0}
DAX_SPOT, DAX_SQUARED_ERROR = 4468.17, 177.23
DAX_DAYS = [14, 42, 77, 168, 259, 343, 525, 700]
DAX_START = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "xi": 0.5, "rho": -0.5}


@dataclass(frozen=True)
class Workload:
    """`error` measures a result of any side, or of ours alone where the peer does other work."""

    name: str
    accuracy: float
    peer: Run
    formulas: Run
    typed: Run
    error: Callable[[object], float]
    peer_does_the_same: bool = True


def model_range(name: str, parameters: dict[str, float], **market: object) -> list[list[object]]:
    return [["model", name], *map(list, parameters.items()), *map(list, market.items())]


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ACT_365))


def heston_model(values: dict[str, float], spot: float, rates: object) -> ql.HestonModel:
    ql.Settings.instance().evaluationDate = TODAY
    spot_quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    return ql.HestonModel(ql.HestonProcess(rates, flat_curve(0), spot_quote, *values.values()))


def heston_array(values: dict[str, float]) -> ql.Array:
    return ql.Array([values[name] for name in ("theta", "kappa", "xi", "rho", "v0")])


def nudged(values: dict[str, float], nudge: float) -> dict[str, float]:
    first = next(iter(values))
    return values | {first: values[first] + nudge}


def quantlib_calls(
    make_engine: Callable[..., object], strikes: list[float], days: list[int]
) -> Run:
    """Options and engine are built once; a run sets the parameters and reads the prices."""
    model = heston_model(HESTON, 100.0, flat_curve(0))
    engine = make_engine(model)
    options = [
        ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, k), ql.EuropeanExercise(TODAY + n))
        for k in strikes
        for n in days
    ]
    for option in options:
        option.setPricingEngine(engine)

    def run(nudge: float) -> object:
        model.setParams(heston_array(nudged(HESTON, nudge)))
        return [option.NPV() for option in options]

    return run


def largest_gap(expected: object) -> Callable[[object], float]:
    return lambda values: float(np.abs(np.ravel(values) - np.ravel(expected)).max())


def heston_calls(
    name: str,
    make_engine: Callable[..., object],
    strikes: list[float],
    days: list[int],
) -> Workload:
    column, years = [[strike] for strike in strikes], [[n / 365 for n in days]]
    call, tenors = (
        [["type", "call"], ["strike", 100.0], ["expiry", "1Y"]],
        [[f"{n}D" for n in days]],
    )
    pairs = ("strike", column, "expiry", tenors) if len(days) > 1 else ("strike", column)
    today = {"spot": 100.0, "rate": 0.0, "valuation_date": TODAY.ISO()}
    market, options = xp.Market(100, 0), xp.European("call", column, years)
    exact = quantlib_calls(lambda m: ql.AnalyticHestonEngine(m, 1e-13, 10**6), strikes, days)
    return Workload(
        name,
        1e-8,
        quantlib_calls(make_engine, strikes, days),
        lambda nudge: COS_PRICE(
            model_range("heston", nudged(HESTON, nudge), **today), call, None, *pairs
        ),
        lambda nudge: xp.cos_price(xp.Heston(**nudged(HESTON, nudge)), market, options),
        largest_gap(exact(0.0)),
    )


def ladder() -> Workload:
    strikes = np.linspace(50, 150, 21).tolist()
    name = "Heston ladder, 21 strikes"
    return heston_calls(name, lambda model: ql.AnalyticHestonEngine(model, 40), strikes, [365])


def surface() -> Workload:
    days = [round(n) for n in np.geomspace(7, 1825, 20)]
    strikes = np.linspace(50, 150, 50).tolist()
    name = "Heston surface, 50 by 20"
    return heston_calls(name, ql.ExponentialFittingHestonEngine, strikes, days)


def dax_fit(data: Path) -> Workload:
    vols, curve = (
        [[float(cell) for cell in row] for row in list(csv.reader(text.splitlines()))[1:]]
        for text in (
            (data / f"sepp_dax_20020705_{part}.csv").read_text() for part in ("vols", "zero_curve")
        )
    )
    dates = [TODAY + int(days) for days, _ in curve]
    rates = ql.YieldTermStructureHandle(ql.ZeroCurve(dates, [r for _, r in curve], ACT_365))
    model = heston_model(DAX_START, DAX_SPOT, rates)
    engine = ql.AnalyticHestonEngine(model, 24)
    helpers = [
        ql.HestonModelHelper(
            ql.Period(days, ql.Days), ql.NullCalendar(), DAX_SPOT, strike,
            ql.QuoteHandle(ql.SimpleQuote(vol)), rates, flat_curve(0),
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        for strike, *row in vols
        for days, vol in zip(DAX_DAYS, row, strict=True)
    ]  # fmt: skip
    for helper in helpers:
        helper.setPricingEngine(engine)

    def peer(nudge: float) -> object:
        model.setParams(heston_array(nudged(DAX_START, nudge)))
        stop = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
        model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), stop)
        return float(np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers])))

    grid = [["strike", *(f"{days}D" for days in DAX_DAYS)], *vols]
    pillars = {f"rate {days:g}D": rate for days, rate in curve}

    def formulas(nudge: float) -> object:
        start = model_range("heston", nudged(DAX_START, nudge), spot=DAX_SPOT, **pillars)
        return dict(CALIBRATE(start, grid))["fit_rmse_vol"]

    table, zeros = np.array(vols), np.array(curve)
    quotes = xp.Quotes(table[:, :1], np.array(DAX_DAYS) / 365, vol=table[:, 1:])
    market = xp.Market(DAX_SPOT, xp.Curve(zeros[:, 0] / 365, zeros[:, 1]))
    return Workload(
        "Heston fit, 104 DAX vols",
        0.01,
        peer,
        formulas,
        lambda nudge: xp.calibrate(xp.Heston(**nudged(DAX_START, nudge)), market, quotes).rmse_vol,
        lambda rmse: abs(len(helpers) * (100 * rmse) ** 2 - DAX_SQUARED_ERROR),
    )


def heston_bermudan() -> Workload:
    import foureng
    from foureng.products import BermudanOption

    values = {"v0": 0.0348, "kappa": 1.15, "theta": 0.0348, "xi": 0.39, "rho": -0.64}
    fields = {"type": "put", "strike": 100.0, "expiry": 0.25, "dates": 20}
    contract = [["style", "bermudan"], *map(list, fields.items())]
    market, option = xp.Market(100, 0.04), xp.Bermudan(**fields)
    forward = foureng.ForwardSpec(100.0, 0.04, 0.0, 0.25)
    product = BermudanOption(100.0, 0.25, -1, np.arange(1, 21) / 80)
    grid = foureng.CTMCVarianceGrid(n_states=24, N=192)

    def peer(nudge: float) -> object:
        v0, kappa, theta, xi, rho = nudged(values, nudge).values()
        given = foureng.HestonParams(kappa, theta, xi, rho, v0)
        return foureng.cos_ctmc_bermudan_price("heston", forward, given, product, grid=grid)

    return Workload(
        "Heston Bermudan, 20 dates",
        1e-4,
        peer,
        lambda nudge: OPTION_PRICE(
            model_range("heston", nudged(values, nudge), spot=100.0, rate=0.04), contract
        ),
        lambda nudge: xp.option_price(xp.Heston(**nudged(values, nudge)), market, option),
        largest_gap(3.203836),
    )


def barrier_grid() -> Workload:
    """QuantLib has no Kou barrier, so the yardstick is its time for the surface."""
    from tests.oracles import barrier_price

    barriers = np.linspace(110, 150, 21)[:, None].tolist()
    strikes = [np.linspace(80, 120, 21).tolist()]
    contract = [["type", "call"], ["expiry", 1.0], ["barrier_type", "up-and-out"]]
    market, options = xp.Market(100, 0.05), xp.Barrier("call", strikes, 1, barriers, "up-and-out")
    exact = [
        barrier_price({"name": "kou"} | KOU, 100, 0.05, 0, "call", strike, 1, level, "up-and-out")
        for (level,) in barriers[::10]
        for strike in strikes[0][::10]
    ]
    return Workload(
        "Kou barrier grid, 21 by 21",
        1e-6,
        surface().peer,
        lambda nudge: KOU_BARRIER(
            model_range("kou", nudged(KOU, nudge), spot=100.0, rate=0.05),
            contract, "barrier", barriers, "strike", strikes,
        ),
        lambda nudge: xp.kou_barrier(xp.Kou.from_parameters(nudged(KOU, nudge)), market, options),
        lambda grid: largest_gap(exact)(np.array(grid)[::10, ::10]),
        peer_does_the_same=False,
    )  # fmt: skip
