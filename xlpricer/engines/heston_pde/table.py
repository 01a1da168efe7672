"""What the recursion in price and variance prices."""

from functools import partial

from xlpricer.engines.engine import BARRIER_STYLES, Engine, Simulator
from xlpricer.engines.heston_pde.barriers import price_barriers
from xlpricer.engines.heston_pde.boundary import boundaries_at_todays_variance
from xlpricer.engines.heston_pde.early_exercise import price_americans, price_bermudans
from xlpricer.models.base import Model
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston


def _is_heston_or_bates(model: Model) -> bool:
    return type(model) in (Heston, Bates)  # a subclass may have a third factor


_engine = partial(Engine, "auto", accepts=_is_heston_or_bates, tolerance=1e-6)

ENGINES = (
    _engine(("bermudan",), price_bermudans, boundary=boundaries_at_todays_variance),
    _engine(("american",), price_americans, boundary=boundaries_at_todays_variance),
    _engine(BARRIER_STYLES, price_barriers),
)
SIMULATORS: tuple[Simulator, ...] = ()
