"""What prices a hybrid model, and the contracts that go with one."""

from functools import partial

from xlpricer.engines.engine import Engine, Pricer, Simulator
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.table import fourier_engines
from xlpricer.engines.hybrid.approximations import price_h1hw, price_variant, review_h1hw
from xlpricer.engines.hybrid.portfolios import price_as_europeans, price_stock_bonds
from xlpricer.engines.hybrid.simulation import Conditional, plan_as_europeans, price_full_model
from xlpricer.engines.workload import FORMULA, INVERSION
from xlpricer.market.features import CURVES, CURVES_AND_CASH, CURVES_AND_WEIGHTS
from xlpricer.models.capabilities import LEVY, Capability, dynamics_of
from xlpricer.models.rates.hybrid import Hybrid
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston

_SHORT_RATE = Capability("a random short rate", lambda model: isinstance(model, Hybrid))
_NO_BOND_FORMULA = Capability(
    "a short rate that is not normal, or is correlated with the variance",
    lambda model: isinstance(model, Hybrid) and (model._square_root or model.rho_vr != 0),
)
_CERTAIN_RATES = LEVY | dynamics_of(Heston, Bates)


def _vanillas(method: str, european: Pricer, digital: Pricer) -> list[Engine]:
    engine = partial(Engine, method, work=INVERSION, takes=CURVES_AND_CASH, automatic=False)
    return [
        engine(("european",), european, _SHORT_RATE),
        engine(("digital",), digital, _SHORT_RATE),
    ]


def _portfolios(method: str, european: Pricer, stock_bond: Pricer) -> list[Engine]:
    engine = partial(
        Engine, method, work=INVERSION, takes=CURVES_AND_WEIGHTS, automatic=method == "h1hw"
    )
    return [
        engine(("stock_bond",), stock_bond, _SHORT_RATE),
        engine(("gmab",), partial(price_as_europeans, "gmab", european), _SHORT_RATE),
    ]


def _variant(method: str) -> list[Engine]:
    european, digital = (
        partial(price_variant, method, price) for price in (price_europeans, price_digitals)
    )
    stock_bond = partial(price_stock_bonds, method, european)
    return [*_vanillas(method, european, digital), *_portfolios(method, european, stock_bond)]


_H1HW = partial(price_h1hw, price_europeans)
_FULL = {style: partial(price_full_model, style) for style in ("european", "digital", "stock_bond")}

ENGINES: tuple[Engine, ...] = (
    Engine(
        "full_model", ("stock_bond",), _FULL["stock_bond"], _NO_BOND_FORMULA, work=INVERSION,
        takes=CURVES,
    ),
    *fourier_engines(_SHORT_RATE, CURVES_AND_CASH, usual="h1hw", review=review_h1hw),
    *_portfolios("h1hw", _H1HW, partial(price_stock_bonds, "h1hw", _H1HW)),
    *_variant("gaussian_linearisation"),
    *_variant("reformulated"),
    *_vanillas("full_model", _FULL["european"], _FULL["digital"]),
    *_portfolios("full_model", _FULL["european"], _FULL["stock_bond"]),
    *(
        Engine(
            "auto", (style,), partial(price_as_europeans, style, price_europeans), _CERTAIN_RATES,
            work=FORMULA, takes=CURVES_AND_WEIGHTS,
        )
        for style in ("stock_bond", "gmab")
    ),
)  # fmt: skip

SIMULATORS: tuple[Simulator, ...] = (
    Simulator(("european", "digital"), Conditional.simulate, _SHORT_RATE, takes=CURVES_AND_CASH),
    Simulator(("stock_bond",), Conditional.simulate, _SHORT_RATE, takes=CURVES),
    Simulator(("gmab",), plan_as_europeans, _SHORT_RATE, takes=CURVES_AND_WEIGHTS),
    Simulator(("gmab", "stock_bond"), plan_as_europeans, _CERTAIN_RATES, takes=CURVES_AND_WEIGHTS),
)
