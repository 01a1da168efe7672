"""A calibration from start to end, with its statistics and warnings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from xlpricer.calibration.objective import Objective
from xlpricer.calibration.report import compare, quality_warnings
from xlpricer.calibration.search import find_minimum, polish
from xlpricer.calibration.space import Bounds, SearchSpace
from xlpricer.calibration.uncertainty import judge_parameters
from xlpricer.domains import Domain
from xlpricer.errors import InputError
from xlpricer.models.base import Model
from xlpricer.models.capabilities import law_of
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.least_squares import Minimum
from xlpricer.quotes.quotes import Targets

PULL = Domain(0, 1e6, "[]")

_SEARCHED_QUOTES = 300  # of a large chain, this many guide the global search
_RESCALINGS = 30


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A fitted model. The errors are on prices, apart from `rmse_vol`, a decimal volatility.

    `aae` is the mean absolute error, `ape` that over the mean price, and `arpe` the mean of each
    absolute error over its price. `status` is "converged" or "stopped". `inside` is the share of
    the model's prices that are within bid and ask, if the quotes have those. `standard_errors` has
    each fitted parameter, with NaN for one that is on a bound or not identified.
    """

    model: Model
    status: str
    quotes: int
    rmse: float
    ape: float
    aae: float
    arpe: float
    rmse_vol: float
    warnings: tuple[str, ...]
    inside: float | None = None
    standard_errors: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Aim:
    """What a fit minimises, and over what. Parameters go by their worksheet names."""

    objective: str
    loss: str = "squares"
    pull: float = 0.0
    start: Mapping[str, float] = field(default_factory=dict)
    fix: Collection[str] = ()
    bounds: Bounds = field(default_factory=dict)


def fit_model(kind: type[Model], targets: Targets, aim: Aim) -> Calibration:
    """Fit a kind of model to quotes."""
    kind._check_fit("options")
    space = SearchSpace(kind, aim.start, aim.fix, aim.bounds)
    law_of(kind)  # a fit prices by the characteristic function
    level = _typical_vol(targets, len(space.free))
    if space.free:
        minimum = _search(space, targets, aim, kind._local_searches, level)
        model, converged = space.models(minimum.point.tolist())[0], minimum.converged
        errors, warnings = judge_parameters(space, minimum)
    else:
        model, converged, errors, warnings = space.models([])[0], True, {}, []
    if space.held:
        warnings.append(f"held as given, since quotes say little of them: {', '.join(space.held)}")
    if not converged:
        warnings.insert(0, "the search was still improving when it stopped")
    fitted = compare(model, targets)
    quality = quality_warnings(targets, fitted, level, in_vol=aim.objective == "vol")
    misses, priced = np.abs(fitted.prices - targets.prices), targets.prices > 0
    return Calibration(
        model=model,
        status="converged" if converged else "stopped",
        quotes=misses.size,
        rmse=_root_mean_square(misses),
        ape=float(misses.sum() / targets.prices.sum()),
        aae=float(misses.mean()),
        arpe=float(np.mean(misses[priced] / targets.prices[priced])),
        rmse_vol=_root_mean_square((fitted.vols - targets.vols)[~np.isnan(targets.vols)]),
        warnings=(*quality, *warnings, *targets.warnings),
        inside=None if fitted.inside is None else float(fitted.inside.mean()),
        standard_errors=errors,
    )


def _root_mean_square(misses: Floats) -> float:
    return math.sqrt(misses @ misses / misses.size)


def _search(space: SearchSpace, targets: Targets, aim: Aim, searches: int, level: float) -> Minimum:
    if aim.pull and not aim.start.keys() & space.free:
        raise InputError("pull needs starting values to pull towards; give the model's parameters")
    anchors = {name: value for name, value in aim.start.items() if name not in aim.fix}
    whole = guide = Objective(aim.objective, targets, anchors, aim.pull)
    if targets.prices.size > 2 * _SEARCHED_QUOTES:
        guide = Objective(aim.objective, targets.sample(_SEARCHED_QUOTES), anchors, aim.pull)

    def search(rough: Objective, exact: Objective) -> Minimum:
        found = find_minimum(space, rough, searches, level)
        if guide is whole:
            return found
        return polish(space, exact, found.point) or find_minimum(space, exact, searches, level)

    minimum, scale = search(guide, whole), math.inf
    # The scale of a robust loss comes from the residuals, so refit until it settles.
    for rescaling in range(0 if aim.loss == "squares" else _RESCALINGS):
        before, scale = scale, whole.typical_miss(space.models(minimum.point.tolist())[0])
        if scale > 0.98 * before:
            break
        robust = whole.robust(aim.loss, scale)
        if rescaling == 0:  # outliers may have drawn least squares into another basin
            minimum = search(guide.robust(aim.loss, scale), robust)
        else:
            minimum = polish(space, robust, minimum.point) or minimum
    return minimum


def _typical_vol(targets: Targets, free: int) -> float:
    """The level of volatility near the money, once it is sure that there are enough quotes."""
    if targets.prices.size < max(free, 1):
        raise InputError(
            f"{targets.prices.size} usable quotes cannot determine {free} parameters; add quotes, "
            "or name some parameters under fix" + "".join(f" ({w})" for w in targets.warnings)
        )
    known = ~np.isnan(targets.vols)
    if not known.any() or not targets.prices.any():
        raise InputError("no quote has any time value; check the type, spot, rate and dividend")
    closeness = 1 / (0.01 + targets.log_strikes**2 / targets.expiries)
    return float(targets.vols[known] @ closeness[known] / closeness[known].sum())
