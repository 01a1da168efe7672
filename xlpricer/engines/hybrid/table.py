"""What prices a hybrid model, and the contracts that go with one."""

from functools import partial

from xlpricer.engines.engine import BARRIER_STYLES, Engine, Pricer, Simulator, is_levy
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import CONTOUR_ONLY, SERIES_ONLY
from xlpricer.engines.hybrid.approximations import price_h1hw, price_variant
from xlpricer.engines.hybrid.portfolios import price_as_europeans, price_stock_bonds
from xlpricer.engines.hybrid.simulation import (
    HybridSimulation,
    plan_as_europeans,
    price_full_model,
)
from xlpricer.models.base import Model
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston


def _is_hybrid(model: Model) -> bool:
    return isinstance(model, Hybrid)


def _has_no_bond_formula(model: Model) -> bool:
    return isinstance(model, Hybrid) and (model._square_root or model.rho_vr != 0)


def _has_certain_rates(model: Model) -> bool:
    return isinstance(model, Heston | Bates) or is_levy(model)


def _engines(method: str, european: Pricer, digital: Pricer, stock_bond: Pricer) -> list[Engine]:
    gmab = partial(price_as_europeans, "gmab", european)
    pricers: dict[str, Pricer] = {
        "european": european,
        "digital": digital,
        "stock_bond": stock_bond,
        "gmab": gmab,
    }
    return [
        Engine(method, (style,), pricer, _is_hybrid, automatic=method == "h1hw")
        for style, pricer in pricers.items()
    ]


def _approximation(method: str) -> list[Engine]:
    price = price_h1hw if method == "h1hw" else partial(price_variant, method)
    european, digital = partial(price, price_europeans), partial(price, price_digitals)
    return _engines(method, european, digital, partial(price_stock_bonds, method, european))


def _fourier(method: str, style: str, pricer: Pricer) -> Engine:
    """A named Fourier method, which must say that it prices H1-HW."""
    return Engine(method, (style,), partial(price_h1hw, pricer), _is_hybrid, automatic=False)


ENGINES: tuple[Engine, ...] = (
    Engine(
        "full_model", ("stock_bond",), partial(price_full_model, "stock_bond"), _has_no_bond_formula
    ),
    *_approximation("h1hw"),
    *_approximation("gaussian_linearisation"),
    *_approximation("reformulated"),
    *_engines(
        "full_model", *(partial(price_full_model, s) for s in ("european", "digital", "stock_bond"))
    ),
    *(
        _fourier(method, style, partial(price, count=count))
        for style, price in (("european", price_europeans), ("digital", price_digitals))
        for method, count in (("cos", SERIES_ONLY), ("contour", CONTOUR_ONLY))
    ),
    _fourier("carr_madan", "european", price_carr_madan),
    *(
        Engine("auto", (s,), partial(price_as_europeans, s, price_europeans), _has_certain_rates)
        for s in ("stock_bond", "gmab")
    ),
)

SIMULATORS: tuple[Simulator, ...] = (
    Simulator(
        ("european", "digital", "stock_bond", "lookback", "asian", *BARRIER_STYLES),
        lambda *given: HybridSimulation(*given).price,
        _is_hybrid,
    ),
    Simulator(("gmab",), plan_as_europeans, _is_hybrid),
    Simulator(("gmab", "stock_bond"), plan_as_europeans, _has_certain_rates),
)
