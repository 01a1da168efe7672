"""What the recursion in price and variance prices."""

from functools import partial

from xlpricer.engines.engine import BARRIER_STYLES, Engine, Simulator
from xlpricer.engines.heston_pde.barriers import price_barriers
from xlpricer.engines.heston_pde.boundary import boundaries_at_todays_variance
from xlpricer.engines.heston_pde.early_exercise import price_americans, price_bermudans
from xlpricer.engines.workload import ITERATION
from xlpricer.market.features import CURVES, CURVES_AND_CASH
from xlpricer.models.capabilities import dynamics_of
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston

_engine = partial(Engine, "auto", needs=dynamics_of(Heston, Bates), work=ITERATION, tolerance=1e-6)
_exercise = partial(_engine, takes=CURVES_AND_CASH, boundary=boundaries_at_todays_variance)

ENGINES = (
    _exercise(("bermudan",), price_bermudans),
    _exercise(("american",), price_americans),
    _engine(BARRIER_STYLES, price_barriers, takes=CURVES),
)
SIMULATORS: tuple[Simulator, ...] = ()
