"""What this family prices."""

from xlpricer.engines.engine import Engine, Simulator, is_levy
from xlpricer.engines.swing.pricing import (
    price_americans,
    price_lognormal_swings,
    price_swings,
    refuse_boundaries,
)
from xlpricer.engines.swing.simulation import plan_swings
from xlpricer.models.base import Model
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.models.mean_reverting import MeanReverting


def _reverts(model: Model) -> bool:
    return isinstance(model, MeanReverting)


def _is_lognormal(model: Model) -> bool:
    return isinstance(model, BlackScholes)


ENGINES: tuple[Engine, ...] = (
    Engine("cos", ("swing",), price_swings, is_levy),
    Engine("quadrature", ("swing",), price_lognormal_swings, _is_lognormal, automatic=False),
    Engine("quadrature", ("swing", "bermudan"), price_swings, _reverts, boundary=refuse_boundaries),
    Engine("quadrature", ("american",), price_americans, _reverts, boundary=refuse_boundaries),
)
SIMULATORS: tuple[Simulator, ...] = (
    Simulator(("swing",), plan_swings),
    Simulator(("bermudan", "american"), plan_swings, _reverts),
)
