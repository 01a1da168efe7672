"""What this family prices."""

from functools import partial

from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.monte_carlo.schemes.table import PATHS, with_certain_rates
from xlpricer.engines.swing.pricing import (
    price_americans,
    price_lognormal_swings,
    price_swings,
)
from xlpricer.engines.swing.simulation import Swing
from xlpricer.engines.workload import ITERATION
from xlpricer.market.features import CURVES_AND_WEIGHTS
from xlpricer.models.capabilities import LEVY, dynamics_of
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.models.mean_reverting import MeanReverting

_REVERTING = dynamics_of(MeanReverting)
_engine = partial(Engine, work=ITERATION, takes=CURVES_AND_WEIGHTS)

ENGINES: tuple[Engine, ...] = (
    _engine("cos", ("swing",), price_swings, LEVY),
    _engine(
        "quadrature", ("swing",), price_lognormal_swings, dynamics_of(BlackScholes), automatic=False
    ),
    _engine("quadrature", ("swing", "bermudan"), price_swings, _REVERTING),
    _engine("quadrature", ("american",), price_americans, _REVERTING),
)
SIMULATORS: tuple[Simulator, ...] = (
    Simulator(("swing",), Swing.simulate, with_certain_rates(PATHS), takes=CURVES_AND_WEIGHTS),
    Simulator(("bermudan", "american"), Swing.simulate, _REVERTING, takes=CURVES_AND_WEIGHTS),
)
