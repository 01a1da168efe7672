"""What to say of a contract, a model and a market that do not go together. Each remedy is looked up
in the tables, so that it never leads to another refusal."""

import functools

from xlpricer.engines.analytic import linear
from xlpricer.engines.table import ENGINES, SIMULATORS, find_engine
from xlpricer.errors import InputError, UnsupportedError
from xlpricer.market.features import FLAT, Feature
from xlpricer.models.base import Model
from xlpricer.models.catalogue import MODELS, example_parameters
from xlpricer.products.fields import STYLES

_NOT_FLAT = "a curve, forwards or changing time weights"


def no_engine(
    style: str, method: str, model: Model, dated: bool, features: int = FLAT
) -> InputError | UnsupportedError:
    """The error for a contract that this method does not price."""
    contract = f"{style} contracts{' with dates' if dated else ''} under {model.name}"
    if engine := find_engine(style, method, model, dated=dated):
        return _market_not_taken(style, method, model, dated, features & ~int(engine.takes))
    if engines := [e for e in ENGINES if e.fits(style, model, dated)]:
        methods = dict.fromkeys(e.method for e in engines if not features & ~int(e.takes))
        if not methods:
            return no_engine(style, engines[0].method, model, dated, features)
        named = [e for e in ENGINES if e.method == method and style in e.styles]
        lacks = [e.needs.words for e in named if e.dated in (None, dated)]
        reason = f", since it needs a model with {lacks[-1]}" if lacks else ""
        return InputError(
            f"method = {method} does not price {contract}{reason}; use {', '.join(methods)}"
        )
    if any(simulator.fits(style, model, dated) for simulator in SIMULATORS):
        own = (e for e in ENGINES if e.needs.holds(model) and e not in linear.ENGINES)
        styles = dict.fromkeys(s for e in own for s in e.styles)
        remedy = "MC_PRICE simulates them"
        remedy += f", and OPTION_PRICE has {', '.join(styles)} for it" if styles else ""
    elif any(simulator.fits(style, model, dated=True) for simulator in SIMULATORS):
        remedy = "give them dates, and MC_PRICE simulates them"
    else:
        remedy = f"OPTION_PRICE takes them with {_models_for(style, dated)}"
    return UnsupportedError(f"no engine prices {contract}; {remedy}")


def no_simulator(style: str, model: Model) -> UnsupportedError:
    """The error for a contract that Monte Carlo does not price."""
    remedy = "use OPTION_PRICE"
    if not any(style in engine.styles and engine.needs.holds(model) for engine in ENGINES):
        remedy = f"OPTION_PRICE takes them with {_models_for(style, False)}"
    return UnsupportedError(
        f"{style} contracts under {model.name} are not priced by Monte Carlo; {remedy}"
    )


def not_simulated(style: str, model: Model, untaken: int) -> UnsupportedError:
    """The error for a contract whose simulation does not take these features of the market."""
    if untaken & Feature.CASH_DIVIDENDS:
        return _cash_dividend(style, model, "its simulation takes none")
    if untaken & Feature.TIME_WEIGHTS:
        return _time_weights(style)
    return UnsupportedError(
        f"the simulation of {style} contracts needs {_flat(untaken)} up to expiry; give flat ones"
    )


def no_boundary(model: Model) -> UnsupportedError:
    """The error for an engine that finds a boundary only as well as a price needs it."""
    return UnsupportedError(f"EXERCISE_BOUNDARY has no method for {model.name}; use a Levy model")


def remedy_for(style: str, model: Model | None, *, dated: bool) -> str:
    """What prices such a contract, for the error of a function that does not."""
    if model is None or find_engine(style, "auto", model, dated=dated):
        return "use OPTION_PRICE"
    return str(no_engine(style, "auto", model, dated))


def _market_not_taken(
    style: str, method: str, model: Model, dated: bool, untaken: int
) -> UnsupportedError:
    is_perpetual = "expiry" not in STYLES[style].required
    if method != "auto" and find_engine(style, "auto", model, dated=dated, features=untaken):
        lacks = "takes no cash dividends"
        if untaken & Feature.TIME_WEIGHTS:
            lacks = "takes no time_weight or day_weight"
        elif not untaken & Feature.CASH_DIVIDENDS:
            lacks = f"needs {_flat(untaken)} up to expiry, and the market has {_NOT_FLAT}"
        return UnsupportedError(
            f"the method {method} {lacks}; OPTION_PRICE with method left blank takes this market"
        )
    if untaken & Feature.CASH_DIVIDENDS:
        cash = Feature.CASH_DIVIDENDS
        takers = [s for s in STYLES if find_engine(s, "auto", model, dated=True, features=cash)]
        reason = f"only {', '.join(takers)} contracts take one" if takers else "none takes one"
        return _cash_dividend(style, model, reason)
    if untaken & Feature.TIME_WEIGHTS:
        return _time_weights(style)
    if is_perpetual:
        return UnsupportedError(
            "a perpetual has one exercise boundary for all time, so it needs a rate and a dividend "
            f"yield that are flat for ever, and the market has {_NOT_FLAT}; price it as an "
            'american with a long expiry, or give flat ones with the pairs "rate" and "dividend"'
        )
    return UnsupportedError(
        f"this {style} contract's method needs {_flat(untaken)} up to expiry, and the market has "
        f"{_NOT_FLAT}; give the contract dates, or use MC_PRICE"
    )


def _time_weights(style: str) -> UnsupportedError:
    return UnsupportedError(
        f"{style} contracts take no time_weight or day_weight, which belong to one asset; remove "
        "those rows"
    )


def _cash_dividend(style: str, model: Model, reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"a cash dividend falls in this {style} contract's life, and under {model.name} {reason}; "
        "give a dividend yield in place of the cash_dividend rows"
    )


def _flat(untaken: int) -> str:
    needs = {Feature.RATE_CURVE: "a flat rate", Feature.YIELD_CURVE: "a flat dividend yield"}
    return " and ".join(words for feature, words in needs.items() if untaken & feature)


def _models_for(style: str, dated: bool) -> str:
    names = (m.name for m in _examples() if any(e.fits(style, m, dated) for e in ENGINES))
    return f"model = {', '.join(names)}"


@functools.cache
def _examples() -> list[Model]:
    return [kind.from_parameters(example_parameters(kind)) for kind in MODELS.values()]
