"""What this family prices."""

from functools import partial

from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.monte_carlo.schemes.table import PATHS, with_certain_rates
from xlpricer.engines.periodic.cliquet import price_cliquets
from xlpricer.engines.periodic.forward_start import price_forward_starts
from xlpricer.engines.periodic.later_law import has_later_law
from xlpricer.engines.periodic.simulation import Periodic
from xlpricer.engines.periodic.variance import price_variance_swaps
from xlpricer.engines.workload import FORMULA
from xlpricer.market.features import CURVES_AND_WEIGHTS
from xlpricer.models.capabilities import Capability
from xlpricer.products.periodic import FAMILY

_LATER_LAW = Capability("a known law for returns that start later", has_later_law)
_engine = partial(Engine, "auto", needs=_LATER_LAW, work=FORMULA, takes=CURVES_AND_WEIGHTS)

ENGINES: tuple[Engine, ...] = (
    _engine(("forward_start",), price_forward_starts),
    _engine(("cliquet",), price_cliquets),
    _engine(("variance_swap", "variance_strike"), price_variance_swaps),
)
SIMULATORS: tuple[Simulator, ...] = (
    Simulator(
        tuple(FAMILY.styles), Periodic.simulate, with_certain_rates(PATHS), takes=CURVES_AND_WEIGHTS
    ),
)
