"""What this family prices."""

from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.periodic.cliquet import price_cliquets
from xlpricer.engines.periodic.forward_start import price_forward_starts
from xlpricer.engines.periodic.later_law import has_later_law
from xlpricer.engines.periodic.simulation import plan_periodic
from xlpricer.engines.periodic.variance import price_variance_swaps
from xlpricer.products.families.periodic import STYLES

ENGINES: tuple[Engine, ...] = (
    Engine("auto", ("forward_start",), price_forward_starts, has_later_law),
    Engine("auto", ("cliquet",), price_cliquets, has_later_law),
    Engine("auto", ("variance_swap", "variance_strike"), price_variance_swaps, has_later_law),
)
SIMULATORS: tuple[Simulator, ...] = (Simulator(tuple(STYLES), plan_periodic),)
