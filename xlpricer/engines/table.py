"""Which engine, and which simulation, prices what."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from xlpricer.engines.analytic.black_scholes import black_scholes_extremes, black_scholes_knock_outs
from xlpricer.engines.analytic.kou.barrier import laplace_knock_outs
from xlpricer.engines.analytic.kou.european import has_kou_formula, price_kou_europeans
from xlpricer.engines.analytic.kou.kou_wang import kou_wang_boundaries, price_kou_wang
from xlpricer.engines.analytic.kou.lookback import laplace_extremes
from xlpricer.engines.analytic.kou.perpetual import perpetual_boundaries, price_perpetuals
from xlpricer.engines.asian.asian import price_asians
from xlpricer.engines.cos_recursion import monitored
from xlpricer.engines.cos_recursion.american import price_americans
from xlpricer.engines.cos_recursion.bermudan import price_bermudans
from xlpricer.engines.cos_recursion.boundary import exercise_boundaries
from xlpricer.engines.credit import table as credit
from xlpricer.engines.engine import BARRIER_STYLES, Engine, Simulator, is_levy
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import CONTOUR_ONLY, SERIES_ONLY
from xlpricer.engines.heston_pde import table as stochastic_variance
from xlpricer.engines.hybrid import table as hybrid
from xlpricer.engines.inflation import table as inflation
from xlpricer.engines.monte_carlo.pricing import Simulation
from xlpricer.engines.periodic import table as periodic
from xlpricer.engines.reductions.knock_out import KnockOutSolver, price_knock_outs
from xlpricer.engines.reductions.lookback import ExtremeSolver, price_lookbacks
from xlpricer.engines.refusals import no_engine
from xlpricer.engines.result import Result, in_parts, tolerances_of
from xlpricer.engines.swing import table as swing
from xlpricer.engines.two_asset import table as two_asset
from xlpricer.engines.wiener_hopf import perpetual as levy_perpetual
from xlpricer.engines.wiener_hopf import solvers as passage
from xlpricer.errors import InputError, UnsupportedError
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.products.fields import STYLES, Terms
from xlpricer.products.schedule import is_discrete

_TAKE_CASH_DIVIDENDS = ("european", "digital", "bermudan", "american")


def _is_lognormal(model: Model) -> bool:
    return isinstance(model, BlackScholes)


def _has_exponential_jumps(model: Model) -> bool:
    return model._jump_diffusion() is not None


def _path_engines(
    method: str,
    knock_outs: KnockOutSolver,
    extremes: ExtremeSolver,
    accepts: Callable[[Model], bool],
    *,
    dated: bool,
) -> tuple[Engine, Engine]:
    return (
        Engine(method, BARRIER_STYLES, partial(price_knock_outs, knock_outs), accepts, dated),
        Engine(method, ("lookback",), partial(price_lookbacks, extremes), accepts, dated),
    )


# Each has a table of its own, which comes first so that it can take a style over for its models.
FAMILIES = (hybrid, inflation, stochastic_variance, two_asset, credit, swing, periodic)

ENGINES = (
    *(engine for family in FAMILIES for engine in family.ENGINES),
    # "auto" is the cosine series, or the contour integral where that cannot converge.
    Engine("auto", ("european",), price_europeans),
    Engine("auto", ("digital",), price_digitals),
    *(
        Engine(method, (style,), partial(price, count=count), automatic=False)
        for style, price in (("european", price_europeans), ("digital", price_digitals))
        for method, count in (("cos", SERIES_ONLY), ("contour", CONTOUR_ONLY))
    ),
    Engine("carr_madan", ("european",), price_carr_madan, automatic=False),
    Engine("closed_form", ("european",), price_kou_europeans, has_kou_formula, automatic=False),
    *_path_engines(
        "closed_form", black_scholes_knock_outs, black_scholes_extremes, _is_lognormal, dated=False
    ),
    *_path_engines(
        "laplace", laplace_knock_outs, laplace_extremes, _has_exponential_jumps, dated=False
    ),
    *_path_engines(
        "wiener_hopf", passage.solve_knock_outs, passage.solve_extremes, is_levy, dated=False
    ),
    *_path_engines(
        "cos", monitored.solve_knock_outs, monitored.solve_extremes, is_levy, dated=True
    ),
    Engine("cos", ("bermudan",), price_bermudans, is_levy, boundary=exercise_boundaries),
    Engine("cos", ("american",), price_americans, is_levy, boundary=exercise_boundaries),
    Engine(
        "kou_wang_approximation", ("american",), price_kou_wang, _has_exponential_jumps,
        automatic=False, boundary=kou_wang_boundaries,
    ),
    Engine(
        "closed_form", ("perpetual",), price_perpetuals, _has_exponential_jumps,
        boundary=perpetual_boundaries,
    ),
    Engine(
        "wiener_hopf", ("perpetual",), levy_perpetual.price_perpetuals, is_levy,
        boundary=levy_perpetual.perpetual_boundaries,
    ),
    Engine("auto", ("asian",), price_asians, is_levy),
)  # fmt: skip

SIMULATORS = (
    *(simulator for family in FAMILIES for simulator in family.SIMULATORS),
    Simulator(
        ("european", "digital", "bermudan", "american", "lookback", "asian", *BARRIER_STYLES),
        lambda *given: Simulation(*given).price,
    ),
)


def find_engine(style: str, method: str, model: Model, *, dated: bool) -> Engine | None:
    """The engine for such a contract, if there is one."""
    for engine in _candidates(style, method, dated):
        if engine.accepts(model):
            return engine
    return None


@lru_cache(maxsize=256)
def _candidates(style: str, method: str, dated: bool) -> list[Engine]:
    return [
        engine
        for engine in ENGINES
        if (engine.automatic if method == "auto" else engine.method == method)
        and style in engine.styles
        and engine.dated in (None, dated)
    ]


def default_tolerance(style: str, method: str, model: Model) -> float:
    """The tolerance, times spot, of such a contract that gives none."""
    engines = (find_engine(style, method, model, dated=dated) for dated in (False, True))
    return next((e.tolerance for e in engines if e and e.tolerance), STYLES[style].tolerance)


def remedy_for(style: str, model: Model | None, *, dated: bool) -> str:
    """What prices such a contract, for the error of a function that does not."""
    if model is None or find_engine(style, "auto", model, dated=dated):
        return "use OPTION_PRICE"
    return str(no_engine(ENGINES, SIMULATORS, style, "auto", model, dated))


def price_terms(
    style: str, method: str, model: Model, market: Market, terms: Terms, order: int = 0
) -> Result:
    """Contracts of one style, each by the engine that fits it."""
    if model._has_short_rate:  # a Greek may have moved one of the two
        model, market = model._in_market(market)
    are_alike = "dates" not in terms or len(set(terms["dates"].tolist())) == 1
    if are_alike and (not market.cash_dividends or style in _TAKE_CASH_DIVIDENDS):
        return _price_alike(style, method, model, market, order, terms)
    kinds = is_discrete(terms).astype(int)
    if market.cash_dividends and style not in _TAKE_CASH_DIVIDENDS:
        expiries = terms.get("expiry", np.full(kinds.size, np.inf))
        kinds += 2 * np.array([market._pays_cash_by(expiry) for expiry in expiries.tolist()])
    return in_parts(partial(_price_alike, style, method, model, market, order), terms, kinds)


def exercise_boundary(
    style: str, method: str, model: Model, market: Market, terms: Terms
) -> Result:
    """The exercise boundary at `terms["times"]`, by the engine that prices these contracts."""
    engine = _engine_for(style, method, model, market, terms)
    assert engine.boundary is not None
    if engine.boundary is kou_wang_boundaries:  # it gives today's, so shorten the contract
        if (terms["times"] > terms["expiry"]).any():
            raise InputError("a time is after the contract's expiry")
        terms = {**terms, "expiry": terms["expiry"] - terms["times"]}
    return engine.boundary(model, market, terms)


def _price_alike(
    style: str, method: str, model: Model, market: Market, order: int, terms: Terms
) -> Result:
    engine = _engine_for(style, method, model, market, terms)
    if engine.tolerance is not None:
        terms = {**terms, "tolerance": tolerances_of(terms, engine.tolerance * market.spot)}
    return engine.price(model, market, terms, order)


def _engine_for(style: str, method: str, model: Model, market: Market, terms: Terms) -> Engine:
    is_left_out = market.cash_dividends and style not in _TAKE_CASH_DIVIDENDS
    if is_left_out and market._pays_cash_by(terms["expiry"][0] if "expiry" in terms else np.inf):
        raise UnsupportedError(
            f"a cash dividend falls in this {style} contract's life, and only "
            f"{', '.join(_TAKE_CASH_DIVIDENDS)} contracts take one; give a dividend yield"
        )
    dated = "dates" in terms and terms["dates"][0] is not None
    engine = find_engine(style, method, model, dated=dated)
    if engine is None:
        raise no_engine(ENGINES, SIMULATORS, style, method, model, dated)
    return engine
