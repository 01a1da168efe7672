"""The residuals that a fit minimises."""

import copy
import math
from collections.abc import Mapping, Sequence
from enum import Enum

import numpy as np

from xlpricer.engines.fourier.time_values import ERROR, LOG_SCALE, time_values
from xlpricer.errors import InputError
from xlpricer.market.black import implied_deviations
from xlpricer.models.base import Model, parameters_of
from xlpricer.numerics.compiler import Floats, Indices, kernel
from xlpricer.quotes.quotes import Targets

OBJECTIVES = ("price", "vol", "vega", "spread")
LOSSES = ("squares", "huber", "cauchy")

# Where each loss leaves the square, in standard deviations, for 95% efficiency on normal errors.
_KNEES = {"huber": 1.345, "cauchy": 2.385}
_MAD_TO_DEVIATION = 1.4826


class Accuracy(Enum):
    """Pricing tolerances, in volatility. True errors are about a thousand times smaller."""

    SCREEN = 3e-2
    SEARCH = 1e-2
    FINAL = 1e-8


class Objective:
    """Model less market: in volatility, or in price divided by 1, the vega or the spread.

    `pull` adds a residual for each of the `anchors`, after those of the quotes. At 1, a large move
    from an anchor costs as much as missing every quote by one point of volatility.
    """

    screening = Accuracy.SCREEN  # at which starting points are ranked

    def __init__(
        self, name: str, targets: Targets, anchors: Mapping[str, float], pull: float
    ) -> None:
        self._targets = targets
        self._root_times = np.sqrt(targets.expiries)
        self._in_vol = name == "vol"
        # How much value one unit of volatility is worth: near the money, or at the quote itself.
        per_vol = 0.2 * self._root_times
        divisors: Floats | float = 1.0
        if name in ("vol", "vega"):
            divisors = np.maximum(targets.vegas, 1e-12 * targets.scales)
            per_vol = divisors / targets.scales
        elif name == "spread":
            spreads = np.zeros(0) if targets.band is None else targets.band[1] - targets.band[0]
            if not (spreads > 0).any() or np.isnan(spreads).any():
                raise InputError("objective = spread needs quotes with a bid below an ask")
            divisors = np.maximum(spreads, spreads[spreads > 0].min())
        aims = targets.vols if self._in_vol else targets.values
        weights = np.ones(per_vol.size) if self._in_vol else targets.scales / divisors
        if targets.weights is not None:
            weights *= np.sqrt(targets.weights)
        table = np.array(
            [targets.model_times, targets.log_strikes, self._root_times, aims, weights]
        )
        self._quotes = {accuracy: (*table, accuracy.value * per_vol) for accuracy in Accuracy}
        kept = _enough_to_rank(targets.expiries)
        self._quotes[Accuracy.SCREEN] = tuple(row[kept] for row in self._quotes[Accuracy.SCREEN])
        # The length of the residuals when every quote is missed by one point of volatility.
        self.one_point = 0.01 * float(np.linalg.norm(targets.vegas / divisors))
        self._anchors, self._stiffness = anchors if pull else {}, math.sqrt(pull) * self.one_point
        self._loss, self._knee = "squares", math.inf

    def typical_miss(self, model: Model) -> float:
        """A standard deviation of the model's residuals that outliers do not inflate."""
        result = self._misses([model], Accuracy.SEARCH)
        middle = 0.0 if result is None else float(np.median(np.abs(result[0])))
        least = 1e-5 * self.one_point / math.sqrt(self._root_times.size)
        return max(_MAD_TO_DEVIATION * middle, least)

    def at(self, model_times: Floats) -> Objective:
        """The same, with the model run for so long up to each quote's expiry. It cannot screen."""
        changed = copy.copy(self)
        changed._quotes = {
            accuracy: (model_times, *self._quotes[accuracy][1:])
            for accuracy in (Accuracy.SEARCH, Accuracy.FINAL)
        }
        return changed

    def robust(self, loss: str, typical_miss: float) -> Objective:
        """The same, with less weight on residuals that are far beyond the typical."""
        changed = copy.copy(self)
        changed._loss, changed._knee = loss, _KNEES[loss] * typical_miss
        return changed

    def __call__(self, models: Sequence[Model], accuracy: Accuracy) -> tuple[Floats, Floats] | None:
        """The first model's residuals, and how each later one, a small bump of it, changes them.

        None if some quote cannot be priced.
        """
        result = self._misses(models, accuracy)
        if result is None:
            return None
        residuals, changes = result
        if self._loss != "squares":
            residuals, slopes = _softened(self._loss, residuals / self._knee)
            residuals, changes = residuals * self._knee, changes * slopes
        if self._anchors:
            moves = self._stiffness * np.array([self._moves(model) for model in models])
            residuals = np.concatenate([residuals, moves[0]])
            changes = np.hstack([changes, moves[1:] - moves[0]])
        return residuals, changes

    def _misses(self, models: Sequence[Model], accuracy: Accuracy) -> tuple[Floats, Floats] | None:
        expiries, log_strikes, root_times, aims, weights, tolerances = self._quotes[accuracy]
        relative = 30 * accuracy.value if self._in_vol else math.inf
        values, report = time_values(
            self._targets.priced(models), expiries, log_strikes, tolerances, relative
        )
        residuals, changes, is_finite = _compared(
            values, report, self._in_vol, log_strikes, root_times, aims, weights
        )
        return (residuals, changes) if is_finite else None

    def _moves(self, model: Model) -> list[float]:
        """From each anchor, where 1 is a factor of e, or else the width of the typical range."""
        values, described, moves = model.parameters, parameters_of(type(model)), []
        for name, anchor in self._anchors.items():
            low, high = described[name].typical
            in_logs = described[name].search[0] > 0 and anchor > 0 and values[name] > 0
            moves.append(
                math.log(values[name] / anchor)
                if in_logs
                else (values[name] - anchor) / (high - low)
            )
        return moves


def _enough_to_rank(expiries: Floats) -> Indices:
    """The quotes of four expiries, from the first to the last: starting points are far apart."""
    times = sorted(set(expiries.tolist()))
    chosen = {times[round(i * (len(times) - 1) / 3)] for i in range(4)}
    return np.flatnonzero([time in chosen for time in expiries.tolist()])


@kernel
def _compared(
    values: Floats,
    report: Floats,
    in_vol: bool,
    log_strikes: Floats,
    root_times: Floats,
    aims: Floats,
    weights: Floats,
) -> tuple[Floats, Floats, bool]:
    """The residuals of the first row of values, their changes in the others, and whether all are
    finite. It is compiled since on a small surface NumPy would take as long as the pricing."""
    residuals, changes = np.empty(aims.size), np.empty((values.shape[0] - 1, aims.size))
    deviations, slopes, total = aims, aims, 0.0
    if in_vol:
        deviations, slopes = implied_deviations(log_strikes, values[0], report[LOG_SCALE])
    for i in range(aims.size):
        if in_vol:
            found, slope = deviations[i] / root_times[i], slopes[i] / (values[0, i] * root_times[i])
        else:
            slope = math.exp(report[LOG_SCALE, i])
            found = slope * values[0, i]
        residuals[i] = weights[i] * (found - aims[i])
        total += residuals[i] + report[ERROR, i]
        for row in range(changes.shape[0]):
            changes[row, i] = weights[i] * slope * (values[row + 1, i] - values[0, i])
            total += changes[row, i]
    return residuals, changes, math.isfinite(total)


def _softened(loss: str, misses: Floats) -> tuple[Floats, Floats]:
    """Residuals whose squares are the loss, and their slopes. The misses are in knees."""
    sizes = np.maximum(np.abs(misses), 1e-100)
    if loss == "huber":
        roots = np.where(sizes > 1, np.sqrt(np.abs(2 * sizes - 1)), sizes)
        half_slopes = np.minimum(sizes, 1.0)
    else:
        roots, half_slopes = np.sqrt(np.log1p(sizes**2)), sizes / (1 + sizes**2)
    return np.copysign(roots, misses), half_slopes / roots
