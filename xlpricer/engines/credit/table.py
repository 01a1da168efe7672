"""Which method prices each credit contract."""

from functools import partial

from xlpricer.engines.analytic.black_scholes import black_scholes_knock_outs
from xlpricer.engines.analytic.kou.barrier import laplace_knock_outs
from xlpricer.engines.credit.firm import has_roots
from xlpricer.engines.credit.simulation import plan_credit
from xlpricer.engines.credit.survival import price_survival
from xlpricer.engines.credit.swaps import price_swaps
from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.wiener_hopf.solvers import solve_knock_outs
from xlpricer.engines.workload import INVERSION
from xlpricer.market.features import CURVES
from xlpricer.models.capabilities import LEVY, Capability, dynamics_of
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.products.families.credit import STYLES

_SURVIVAL, _SWAPS = ("survival",), ("cds", "cds_spread")
_ROOTS = Capability("a diffusion and exponential jumps", has_roots)
_engine = partial(Engine, work=INVERSION, takes=CURVES)

ENGINES: tuple[Engine, ...] = (
    _engine(
        "closed_form", _SURVIVAL, partial(price_survival, black_scholes_knock_outs),
        dynamics_of(BlackScholes),
    ),
    _engine("laplace", _SURVIVAL, partial(price_survival, laplace_knock_outs), _ROOTS),
    _engine("wiener_hopf", _SURVIVAL, partial(price_survival, solve_knock_outs), LEVY),
    _engine("laplace", _SWAPS, partial(price_swaps, by_roots=True), _ROOTS),
    _engine("wiener_hopf", _SWAPS, partial(price_swaps, by_roots=False), LEVY),
)  # fmt: skip
SIMULATORS: tuple[Simulator, ...] = (Simulator(tuple(STYLES), plan_credit, takes=CURVES),)
