"""Planning the simulation that prices a contract."""

from collections.abc import Callable

from xlpricer.engines.monte_carlo.pricing import Budget
from xlpricer.engines.refusals import no_simulator
from xlpricer.engines.result import Result
from xlpricer.engines.table import ENGINES, SIMULATORS
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.products.fields import Terms


def plan_simulation(
    style: str, model: Model, market: Market, terms: Terms, budget: Budget
) -> Callable[[], Result]:
    """Spend the budget, which may refuse the whole call, and return the work to be done."""
    model, market = model._in_market(market)
    for simulator in SIMULATORS:
        if simulator.fits(style, model, dated=True):  # it marks any that it takes only with dates
            return simulator.plan(style, model, market, terms, budget)

    def refuse() -> Result:
        raise no_simulator(ENGINES, style, model)

    return refuse
