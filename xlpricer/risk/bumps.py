"""Small moves in volatility, parameters and rates, as functions of the size of the move."""

import dataclasses
import math

import numpy as np

from xlpricer.engines.fourier.cumulants import cumulants
from xlpricer.errors import UnsupportedError
from xlpricer.market.curve import Curve
from xlpricer.market.market import Market
from xlpricer.models.base import Model


def vol_level(model: Model) -> float:
    """The volatility that vega is per unit of."""
    values = model.parameters
    if model._variances:
        return math.sqrt(max(values[name] for name in model._variances))
    if model._activity is not None:
        return math.sqrt(-2 * cumulants(model, 1.0, [1e-5j])[0].real) / 1e-5
    if not values.keys() >= set(model._volatilities):
        raise UnsupportedError(f"{model.name} has no vega; use d_<parameter>")
    return min(filter(None, (values[name] for name in model._volatilities)), default=0.0)


def with_vol_shift(model: Model, shift: float) -> Model:
    """The model with its volatility moved. Raises `InputError` if that leaves its domain."""
    values = model.parameters
    if model._variances:
        roots = {name: math.sqrt(values[name]) + shift for name in model._variances}
        return model.from_parameters(values | {name: r * abs(r) for name, r in roots.items()})
    if model._activity is None:
        return model.from_parameters(values | {n: values[n] + shift for n in model._volatilities})
    factor = 1 + shift / vol_level(model)  # the whole process runs faster by its square
    diffusion = {"sigma": values["sigma"] * factor} if "sigma" in values else {}
    return model.from_parameters(
        values | diffusion | {model._activity: values[model._activity] * factor**2}
    )


def scale_of(model: Model, name: str) -> float:
    """A large move in a parameter: its size if it is positive by nature, else its typical range."""
    parameter, value = model._parameters_for(model.parameters)[name], model.parameters[name]
    low, high = parameter.typical
    return value if parameter.search[0] > 0 and value > 0 else 0.5 * (high - low)


def rate_levels(model: Model) -> dict[str, float]:
    """The parameters that set the model's own rates; none if it takes the market's."""
    return {name: value for name, value in model.parameters.items() if name in model._rate_levels}


def with_own_rates(model: Model, market: Market) -> Market:
    """The market with the model's curve, if it has one, in place of whatever rate it had."""
    own = model._own_rates(model.parameters) if model._has_short_rate else None
    return market if own is None else dataclasses.replace(market, rate=own)


def with_rate_shift(model: Model, market: Market, shift: float) -> tuple[Model, Market]:
    """The whole rate curve moved. Dividend yields stay as they are, and so do quoted forwards."""
    if levels := rate_levels(model):
        model = model.from_parameters(model.parameters | {n: v + shift for n, v in levels.items()})
        return model, with_own_rates(model, market)
    rate = market.rate
    moved = (
        Curve(rate.times, np.add(rate.values, shift)) if isinstance(rate, Curve) else rate + shift
    )
    return model, dataclasses.replace(market, rate=moved)
