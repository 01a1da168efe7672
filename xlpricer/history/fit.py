"""Fitting a Levy model to returns: the method of moments, and from there maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from xlpricer.errors import InputError, NumericalError, UnsupportedError
from xlpricer.history.closed_forms import CLOSED_FORMS
from xlpricer.history.cumulants import Moments, law_moments
from xlpricer.history.distribution import distances
from xlpricer.history.likelihood import Process
from xlpricer.history.sample import Sample
from xlpricer.history.search import Search
from xlpricer.history.space import Space
from xlpricer.models.base import Model
from xlpricer.models.capabilities import is_levy
from xlpricer.models.catalogue import MODELS
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.least_squares import Minimum

_FEWEST_RETURNS = 20
_STARTS = 8
_CLIMBS = 2  # from each set of moments
_MATCHED = 1e-10  # the cost below which moments count as equal
_STALE_SHARE = 0.05


@dataclass(frozen=True)
class ReturnFit:
    """A fit to history. It is the real-world law, not the risk-neutral one that prices options.

    Parameters and drifts are per year. The expected price grows at the continuous rate `drift`.
    `location` is mu or m of the normal, NIG and Meixner laws, and None for the others.
    `moments_model` and `moments_drift` are the method of moments' estimate.
    """

    model: Model
    drift: float
    location: float | None
    periods_per_year: float
    status: str
    returns: int
    log_likelihood: float
    aic: float
    ks_distance: float
    tail_distance: float
    moments_model: Model
    moments_drift: float
    warnings: tuple[str, ...]


def require_levy(kind: type[Model]) -> None:
    """Raise unless the model's returns are independent and alike."""
    if not is_levy(kind):
        others = (n for n, model in MODELS.items() if is_levy(model) and not model._second_spot)
        state = "a variance that prices do not show" if kind._variances else "what came before it"
        raise UnsupportedError(
            f"under {kind.name} each return depends on {state}, so returns are not independent "
            f"draws from one law; CALIBRATE it to options, or use one of {', '.join(others)}"
        )


def fit_sample(kind: type[Model], sample: Sample) -> ReturnFit:
    """The model of this kind, and the drift, under which the sample is likeliest."""
    require_levy(kind)
    kind._check_fit("returns")
    count = sample.returns.size
    if count < _FEWEST_RETURNS:
        raise InputError(f"the history gives {count} returns; a fit needs {_FEWEST_RETURNS}")
    space = Space(kind, sample)
    search = Search(space, sample)
    if kind is BlackScholes:  # its moments are its maximum likelihood
        drift = sample.moments.mean / sample.period + sample.volatility**2 / 2
        best = by_moments = Process(BlackScholes(sample.volatility), drift)
        converged, warnings = True, []
    else:
        matches = _moment_matches(space, search, sample.moments)
        if not matches:
            raise _no_fit()
        others = _moment_matches(space, search, _bulk_moments(sample))
        peak = _highest_peak(search, matches[:_CLIMBS] + others[:_CLIMBS])
        best, by_moments = search.process(peak.point), search.process(matches[0])
        converged = peak.converged
        warnings = _doubts(space, search, peak) + _moment_doubts(by_moments.model, sample)
    if (stale := float(np.mean(sample.returns == 0))) > _STALE_SHARE:
        warnings.append(
            f"{stale:.0%} of the returns are exactly 0, which no law here expects: remove days "
            "with no trading, or use longer periods"
        )
    total, form = search.likelihood.total(best), CLOSED_FORMS.get(kind)
    ks_distance, tail_distance = distances(best, sample)
    return ReturnFit(
        *best,
        location=best.drift + form.location(best.model) if form else None,
        periods_per_year=sample.periods_per_year,
        status="converged" if converged else "stopped",
        returns=count,
        log_likelihood=total,
        aic=2 * (space.dimension + 1 - total),
        ks_distance=ks_distance,
        tail_distance=tail_distance,
        moments_model=by_moments.model,
        moments_drift=by_moments.drift,
        warnings=tuple(warnings),
    )


def _moment_matches(space: Space, search: Search, moments: Moments) -> list[Floats]:
    """Distinct laws with these moments, likeliest first; then those that only come near.

    A model with more than three parameters has many such laws.
    """
    matches: list[Minimum] = []
    for start in space.starts(_STARTS):
        found = search.match_moments(start, moments)
        if found and all(np.abs(found.point - other.point).max() > 1e-3 for other in matches):
            matches.append(found)
    matches.sort(key=lambda m: (m.cost > _MATCHED, round(m.cost, 3), -search.height(m.point)))
    return [match.point for match in matches]


def _bulk_moments(sample: Sample) -> Moments:
    """Those of a Laplace law as wide as the sample's bulk. One wild return sets the sample's own
    moments, and puts their law far from the likeliest."""
    return Moments(float(np.median(sample.returns)), 2 * sample.spread**2, 0.0, 6.0)


def _highest_peak(search: Search, starts: list[Floats]) -> Minimum:
    """The best local maximum. A spike can always beat it, so one counts only as a last resort."""

    def is_spiked(point: Floats) -> bool:
        return search.likelihood.has_spike(search.process(point).model)

    smooth = [start for start in starts if not is_spiked(start)]
    peaks = [peak for start in smooth or starts if (peak := search.climb(start, 1e-2, 30))]
    # By the exact likelihood: on the grid, jumps far beyond every return wrap round and flatter.
    total = search.likelihood.total
    peaks.sort(key=lambda peak: (is_spiked(peak.point), -total(search.process(peak.point))))
    best = search.climb(peaks[0].point, 1e-6, 200) if peaks else None
    if best is None:
        raise _no_fit()
    # On a flat ridge these last digits never settle, which says nothing against the fit.
    polished = search.climb(best.point, 1e-10, 20) or best
    return polished._replace(converged=best.converged)


def _no_fit() -> NumericalError:
    return NumericalError(
        "no law of this model was found that gives every return a density; check "
        "periods_per_year, and the history for wrong prices"
    )


def _doubts(space: Space, search: Search, peak: Minimum) -> list[str]:
    model = search.process(peak.point).model
    low, high = search.box
    on_bound = (peak.point <= low + 1e-9) | (peak.point >= high - 1e-9)
    doubts = [
        f"{name} = {model.parameters[name]:.6g} is on its bound"
        for name, bound in zip(space.names, on_bound & (low < high), strict=False)
        if bound
    ]
    if not peak.converged:
        doubts.append("the search ran out of steps, so a likelier law may exist")
    scores = peak.jacobian * ~on_bound[:, None]
    information = scores @ scores.T + 1e-6 * np.eye(on_bound.size)
    vague = (np.diag(np.linalg.inv(information)) > 1) & ~on_bound
    if names := [name for name, is_vague in zip(space.names, vague, strict=False) if is_vague]:
        doubts.append(f"the returns do not identify {', '.join(names)}")
    if search.likelihood.has_spike(model):
        doubts.append(
            "the fitted density has a spike, at which the likelihood has no maximum; that given "
            f"is for returns blurred by {search.likelihood.blur:.2g}, so do not compare it or "
            "the AIC with another model's"
        )
    return doubts


def _moment_doubts(model: Model, sample: Sample) -> list[str]:
    own = law_moments(model, sample.period)
    if math.isclose(own.variance, sample.moments.variance, rel_tol=1e-4) and np.allclose(
        own[2:], sample.moments[2:], rtol=1e-4, atol=1e-4
    ):
        return []
    return [
        f"no {model.name} law was found with the sample's skewness of "
        f"{sample.moments.skewness:.3g} and kurtosis of {sample.moments.kurtosis:.3g}, so the "
        "method of moments' values only come near"
    ]
