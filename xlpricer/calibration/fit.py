"""A calibration from start to end, with its statistics and warnings."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlpricer.calibration.clock_fit import ClockFit, first_weights, fit_clock, implied_moves
from xlpricer.calibration.clock_space import ClockSpace
from xlpricer.calibration.objective import Objective
from xlpricer.calibration.report import compare, judge_quality, lacks_term_structure
from xlpricer.calibration.search import find_minimum, polish
from xlpricer.calibration.space import Bounds, SearchSpace
from xlpricer.calibration.uncertainty import judge_parameters
from xlpricer.calibration.verdict import GOOD
from xlpricer.domains import Domain
from xlpricer.errors import InputError
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.market import Market
from xlpricer.market.time_change import DAY
from xlpricer.models.base import Model
from xlpricer.models.capabilities import is_levy, law_of
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.least_squares import Minimum
from xlpricer.quotes.quotes import Targets

PULL = Domain(0, 1e6, "[]")

_SEARCHED_QUOTES = 300  # of a large chain, this many guide the global search
_RESCALINGS, _SETTLED = 30, 0.98  # of a robust loss: until its scale keeps this share


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A fitted model. The errors are on prices, apart from `rmse_vol`, a decimal volatility.

    `aae` is the mean absolute error, `ape` that over the mean price, and `arpe` the mean of each
    absolute error over its price. `status` is "converged" or "stopped". `inside` is the share of
    the model's prices that are within bid and ask, if the quotes have those. `standard_errors` has
    each fitted parameter, with NaN for one that is on a bound or not identified.

    `quality` is "good", "fair" or "poor". `warnings` is empty when all is well, and `notes` say
    what was assumed or set aside. `market` is the one to price in, since it has any fitted weights.
    `moves` has, by its time, the standard deviation of the return on each event's day.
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
    # These have plain defaults, which also stand in where an old pickle lacks them.
    quality: str = ""
    notes: tuple[str, ...] = ()
    market: Market | None = field(default=None, repr=False)
    moves: Mapping[float, float] = frozendict()


@dataclass(frozen=True)
class Aim:
    """What a fit minimises, and over what. Parameters go by their worksheet names."""

    objective: str
    loss: str = "squares"
    pull: float = 0.0
    start: Mapping[str, float] = field(default_factory=dict)
    fix: Collection[str] = ()
    bounds: Bounds = field(default_factory=dict)
    term_structure: bool = False
    events: Sequence[float] = ()  # the years to the end of each one's day


def fit_model(kind: type[Model], targets: Targets, aim: Aim) -> Calibration:
    """Fit a kind of model to quotes, with the weights of its clock if the aim has any."""
    kind._check_fit("options")
    space = SearchSpace(kind, aim.start, aim.fix, aim.bounds)
    law_of(kind)  # a fit prices by the characteristic function
    _check_enough(targets, len(space.free))
    last = float(targets.expiries.max())
    events = sorted({end for end in aim.events if end - DAY < last - SAME_TIME})
    warnings: list[str] = []
    minimum = None
    if aim.term_structure or events:
        clock = ClockSpace(
            targets.market, targets.expiries, events, term_structure=aim.term_structure
        )
        minimum, weights, warnings = _search_with_clock(space, clock, targets, aim, kind)
        targets = replace(targets, market=clock.market_at(weights))
    elif space.free:
        minimum = _search(space, targets, aim, kind._local_searches)[0]
    model = space.models([] if minimum is None else minimum.point.tolist())[0]
    errors, doubts = judge_parameters(space, minimum) if minimum and space.free else ({}, [])
    if not (converged := minimum is None or minimum.converged):
        doubts.insert(0, "the search was still improving when it stopped")
    notes = list(targets.notes)
    if space.held:
        notes.insert(0, f"held as given, since quotes say little of them: {', '.join(space.held)}")
    if late := len(set(aim.events)) - len(events):
        warnings.append(f"{late} of the events come after the last expiry, and have no weight")
    fitted, level = compare(model, targets), _typical(targets, targets.vols)
    quality, poor = judge_quality(targets, fitted, level, in_vol=aim.objective == "vol")
    if quality != GOOD and not aim.term_structure and lacks_term_structure(targets, fitted):
        notes.append(
            "most of the error lies between expiries, which term_structure = TRUE would fit"
        )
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
        warnings=(*poor, *doubts, *warnings, *targets.warnings),
        inside=None if fitted.inside is None else float(fitted.inside.mean()),
        standard_errors=errors,
        quality=quality,
        notes=tuple(notes),
        market=targets.market,
        moves=implied_moves(model, targets.market, events),
    )


def _root_mean_square(misses: Floats) -> float:
    return math.sqrt(misses @ misses / misses.size)


def _objective(targets: Targets, aim: Aim) -> Objective:
    anchors = {name: value for name, value in aim.start.items() if name not in aim.fix}
    return Objective(aim.objective, targets, anchors, aim.pull)


def _search(space: SearchSpace, targets: Targets, aim: Aim, searches: int) -> tuple[Minimum, float]:
    """The best parameters on the market's own clock, and the scale of a robust loss there."""
    if aim.pull and not aim.start.keys() & space.free:
        raise InputError("pull needs starting values to pull towards; give the model's parameters")
    level = _typical(targets, targets.vols * np.sqrt(targets.expiries / targets.model_times))
    whole = guide = _objective(targets, aim)
    if targets.prices.size > 2 * _SEARCHED_QUOTES:
        guide = _objective(targets.sample(_SEARCHED_QUOTES), aim)

    def search(rough: Objective, exact: Objective) -> Minimum:
        found = find_minimum(space, rough, searches, level)
        if guide is whole:
            return found
        return polish(space, exact, found.point) or find_minimum(space, exact, searches, level)

    minimum, scale = search(guide, whole), math.inf
    # The scale of a robust loss comes from the residuals, so refit until it settles.
    for rescaling in range(0 if aim.loss == "squares" else _RESCALINGS):
        before, scale = scale, whole.typical_miss(space.models(minimum.point.tolist())[0])
        if scale > _SETTLED * before:
            break
        robust = whole.robust(aim.loss, scale)
        if rescaling == 0:  # outliers may have drawn least squares into another basin
            minimum = search(guide.robust(aim.loss, scale), robust)
        else:
            minimum = polish(space, robust, minimum.point) or minimum
    return minimum, scale


def _search_with_clock(
    space: SearchSpace, clock: ClockSpace, targets: Targets, aim: Aim, kind: type[Model]
) -> ClockFit:
    """The global search runs at a first guess of the weights, and then all move together."""
    weights = first_weights(clock, targets, with_term_structure=is_levy(kind))
    point, scale, whole = np.zeros(0), math.inf, _objective(targets, aim)
    if space.free:
        guessed = replace(targets, market=clock.market_at(weights))
        minimum, scale = _search(space, guessed, aim, kind._local_searches)
        point = minimum.point
    for _ in range(_RESCALINGS):
        objective = whole if math.isinf(scale) else whole.robust(aim.loss, scale)
        found = fit_clock(space, clock, objective, point, weights)
        if aim.loss == "squares":
            break
        point, weights = found.of_model.point, found.weights
        there = whole.at(clock.model_times(weights)[0][clock.places])
        before, scale = scale, there.typical_miss(space.models(point.tolist())[0])
        if scale > _SETTLED * before:
            break
    return found


def _check_enough(targets: Targets, free: int) -> None:
    if targets.prices.size < max(free, 1):
        raise InputError(
            f"{targets.prices.size} usable quotes cannot determine {free} parameters; add quotes, "
            "or name some parameters under fix"
            + "".join(f" ({remark})" for remark in (*targets.warnings, *targets.notes))
        )
    if np.isnan(targets.vols).all() or not targets.prices.any():
        raise InputError("no quote has any time value; check the type, spot, rate and dividend")


def _typical(targets: Targets, vols: Floats) -> float:
    """The level near the money of the quotes' volatilities, where they have any."""
    known = ~np.isnan(vols)
    closeness = targets.closeness[known]
    return float(vols[known] @ closeness / closeness.sum())
