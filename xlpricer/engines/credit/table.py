"""Which method prices each credit contract."""

from dataclasses import replace
from functools import partial

from xlpricer.engines.analytic.black_scholes import black_scholes_knock_outs
from xlpricer.engines.analytic.kou.barrier import laplace_knock_outs
from xlpricer.engines.credit.firm import has_roots, while_flat
from xlpricer.engines.credit.on_curves import legs_on_curves, solve_undiscounted
from xlpricer.engines.credit.simulation import Credit
from xlpricer.engines.credit.survival import price_survival, survival_at_one_growth
from xlpricer.engines.credit.swaps import legs_by_transform, price_swaps
from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.monte_carlo.schemes.table import CONTINUOUS_PATHS, with_certain_rates
from xlpricer.engines.pde_1d.process import KNOWN_JUMPS
from xlpricer.engines.pde_1d.table import pide_engine
from xlpricer.engines.wiener_hopf.solvers import solve_knock_outs
from xlpricer.engines.workload import INVERSION
from xlpricer.market.features import CURVES, CURVES_AND_WEIGHTS
from xlpricer.models.capabilities import LEVY, Capability, dynamics_of
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.products.credit import FAMILY

_SURVIVAL, _SWAPS = ("survival",), ("cds", "cds_spread")
_ROOTS = Capability("a diffusion and exponential jumps", has_roots)
_transform = partial(Engine, work=INVERSION)
_pide = partial(pide_engine, needs=KNOWN_JUMPS, takes=CURVES_AND_WEIGHTS)

_AT_ONE_GROWTH = (
    _transform(
        "closed_form", _SURVIVAL, partial(survival_at_one_growth, black_scholes_knock_outs),
        dynamics_of(BlackScholes),
    ),
    _transform("laplace", _SURVIVAL, partial(survival_at_one_growth, laplace_knock_outs), _ROOTS),
    _transform("wiener_hopf", _SURVIVAL, partial(survival_at_one_growth, solve_knock_outs), LEVY),
    *(
        _transform(
            method, _SWAPS, partial(price_swaps, partial(legs_by_transform, by_roots=by_roots)),
            needs,
        )
        for method, by_roots, needs in (("laplace", True, _ROOTS), ("wiener_hopf", False, LEVY))
    ),
)  # fmt: skip

ENGINES: tuple[Engine, ...] = (
    # On curves, naming a transform asks for the convention that the firm grows at one rate.
    *(replace(engine, takes=CURVES, automatic=False) for engine in _AT_ONE_GROWTH),
    *(replace(engine, price=partial(while_flat, engine.price)) for engine in _AT_ONE_GROWTH),
    _pide(_SURVIVAL, partial(price_survival, solve_undiscounted)),
    _pide(_SWAPS, partial(price_swaps, legs_on_curves)),
)
SIMULATORS: tuple[Simulator, ...] = (
    Simulator(
        tuple(FAMILY.styles),
        Credit.simulate,
        with_certain_rates(CONTINUOUS_PATHS),
        takes=CURVES_AND_WEIGHTS,
    ),
)
