"""The engines for Europeans and digitals that a characteristic function gives."""

from collections.abc import Callable
from functools import partial

from xlpricer.engines.engine import Engine, Pricer
from xlpricer.engines.fourier.carr_madan import price_carr_madan
from xlpricer.engines.fourier.digital import price_digitals
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.fourier.time_values import CONTOUR_ONLY, SERIES_ONLY
from xlpricer.engines.result import Result
from xlpricer.engines.workload import FORMULA
from xlpricer.market.features import Feature
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.capabilities import Capability
from xlpricer.products.fields import Terms


def fourier_engines(
    needs: Capability,
    takes: Feature,
    *,
    usual: str = "auto",
    review: Callable[[Model, Market, Terms, Result], Result] | None = None,
) -> list[Engine]:
    """Each Fourier method, for some models. The automatic one, named `usual`, is the cosine series,
    or the contour integral where that cannot converge."""
    pricers: dict[tuple[str, str], Pricer] = {}
    for style, price in (("european", price_europeans), ("digital", price_digitals)):
        pricers[usual, style] = price
        pricers["cos", style] = partial(price, count=SERIES_ONLY)
        pricers["contour", style] = partial(price, count=CONTOUR_ONLY)
    pricers["carr_madan", "european"] = price_carr_madan
    engine = partial(Engine, work=FORMULA, takes=takes, is_transform=True, review=review)
    return [
        engine(method, (style,), pricer, needs, automatic=method == usual)
        for (method, style), pricer in pricers.items()
    ]
