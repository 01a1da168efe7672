"""What prices inflation contracts, and options on the index or the exchange rate itself."""

from functools import partial

from xlpricer.engines.engine import Engine, Pricer, Simulator
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import AUTOMATIC, CONTOUR_ONLY, SERIES_ONLY
from xlpricer.engines.inflation.payments import refuse_cash_dividends, refuse_rates_as_levels
from xlpricer.engines.inflation.simulation import plan_full_model, price_full_model
from xlpricer.engines.inflation.transform import approximation_note, price_inflation
from xlpricer.engines.result import Result
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.rates.inflation import HestonInflation, TwoRateHeston
from xlpricer.products.families.inflation import STYLES
from xlpricer.products.fields import Terms


def _has_two_rates(model: Model) -> bool:
    return isinstance(model, TwoRateHeston)


def _is_inflation(model: Model) -> bool:
    return isinstance(model, HestonInflation)


def _with_note(price: Pricer, model: Model, market: Market, terms: Terms, order: int) -> Result:
    refuse_cash_dividends(market)
    result = price(model, market, terms, order)
    refuse_rates_as_levels(result.faults, model, market, terms)
    return result._replace(settings=lambda i: result.settings(i) | approximation_note(model))


def _on_index(method: str, style: str, price: Pricer) -> Engine:
    noted = partial(_with_note, price)
    return Engine(method, (style,), noted, _has_two_rates, automatic=method == "auto")


_SIMULATED = ((("european", "digital"), _has_two_rates), (tuple(STYLES), _is_inflation))

ENGINES = (
    *(
        _on_index(method, style, partial(price, count=count))
        for style, price in (("european", price_europeans), ("digital", price_digitals))
        for method, count in (("auto", AUTOMATIC), ("cos", SERIES_ONLY), ("contour", CONTOUR_ONLY))
    ),
    _on_index("carr_madan", "european", price_carr_madan),
    *(Engine("auto", (style,), partial(price_inflation, style), _is_inflation) for style in STYLES),
    *(
        Engine("full_model", (style,), partial(price_full_model, style), accepts, automatic=False)
        for styles, accepts in _SIMULATED
        for style in styles
    ),
)
SIMULATORS = tuple(Simulator(styles, plan_full_model, accepts) for styles, accepts in _SIMULATED)
