"""Which method prices each credit contract."""

from functools import partial

from xlpricer.engines.analytic.black_scholes import black_scholes_knock_outs
from xlpricer.engines.analytic.kou.barrier import laplace_knock_outs
from xlpricer.engines.credit.firm import has_roots
from xlpricer.engines.credit.simulation import plan_credit
from xlpricer.engines.credit.survival import price_survival
from xlpricer.engines.credit.swaps import price_swaps
from xlpricer.engines.engine import Engine, Simulator, is_levy
from xlpricer.engines.wiener_hopf.solvers import solve_knock_outs
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.products.families.credit import STYLES

_SURVIVAL, _SWAPS = ("survival",), ("cds", "cds_spread")

ENGINES: tuple[Engine, ...] = (
    Engine(
        "closed_form", _SURVIVAL, partial(price_survival, black_scholes_knock_outs),
        lambda model: isinstance(model, BlackScholes),
    ),
    Engine("laplace", _SURVIVAL, partial(price_survival, laplace_knock_outs), has_roots),
    Engine("wiener_hopf", _SURVIVAL, partial(price_survival, solve_knock_outs), is_levy),
    Engine("laplace", _SWAPS, partial(price_swaps, by_roots=True), has_roots),
    Engine("wiener_hopf", _SWAPS, partial(price_swaps, by_roots=False), is_levy),
)  # fmt: skip
SIMULATORS: tuple[Simulator, ...] = (Simulator(tuple(STYLES), plan_credit),)
