"""What prices inflation contracts, and options on the index or the exchange rate itself.

Neither an index nor a currency pays a cash dividend, so no engine here takes one.
"""

from dataclasses import replace
from functools import partial

from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.fourier.table import fourier_engines
from xlpricer.engines.inflation.payments import refuse_rates_as_levels
from xlpricer.engines.inflation.simulation import plan_full_model, price_full_model
from xlpricer.engines.inflation.transform import approximation_note, price_inflation
from xlpricer.engines.result import Result
from xlpricer.engines.workload import INVERSION
from xlpricer.market.features import CURVES, CURVES_AND_WEIGHTS
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.capabilities import dynamics_of
from xlpricer.models.rates.inflation import HestonFX, HestonInflation
from xlpricer.products.fields import Terms
from xlpricer.products.inflation import FAMILY

_TWO_RATES, _INFLATION = dynamics_of(HestonInflation, HestonFX), dynamics_of(HestonInflation)
_SIMULATED = ((("european", "digital"), _TWO_RATES), (tuple(FAMILY.styles), _INFLATION))
_engine = partial(Engine, work=INVERSION, takes=CURVES_AND_WEIGHTS)


def _review(model: Model, _market: Market, _terms: Terms, result: Result) -> Result:
    return result._replace(settings=lambda i: result.settings(i) | approximation_note(model))


ENGINES = (
    *(
        replace(engine, screen=refuse_rates_as_levels)
        for engine in fourier_engines(_TWO_RATES, CURVES, review=_review)
    ),
    *(
        _engine("auto", (style,), partial(price_inflation, style), _INFLATION)
        for style in FAMILY.styles
    ),
    *(
        _engine("full_model", (style,), partial(price_full_model, style), needs, automatic=False)
        for styles, needs in _SIMULATED
        for style in styles
    ),
)
SIMULATORS = tuple(
    Simulator(styles, plan_full_model, needs, takes=CURVES_AND_WEIGHTS)
    for styles, needs in _SIMULATED
)
