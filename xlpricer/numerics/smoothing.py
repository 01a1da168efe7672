"""A smooth curve through estimates of very different quality: the mean of a Gaussian process."""

import math

import numpy as np

from xlpricer.numerics.compiler import Floats

_SIZES = 10.0 ** np.arange(-2, 2.1, 0.25)  # of the wiggles that are tried, over the usual size
_SIZE_SPREAD = 1.5  # how far from the usual size the wiggles may be, in its logarithm
_OUTLYING = 2.0  # standard errors from what the other estimates say
_ROUNDS = 3


def smooth(
    values: Floats, errors: Floats, trends: Floats, wiggles: Floats, usual_size: float
) -> Floats:
    """The likeliest curve at each point, given values with these standard errors.

    The curve is any mix of the columns of `trends`, plus wiggles whose covariance is a multiple of
    `wiggles`. That multiple is the one that explains the values best, by restricted likelihood. A
    value far from what the others say counts for less.
    """
    if values.size <= trends.shape[1]:
        return values
    # What is left of the values once every trend is taken out.
    contrasts = np.linalg.qr(trends, mode="complete").Q[:, trends.shape[1] :]
    left, shape = contrasts.T @ values, contrasts.T @ wiggles @ contrasts
    variances = own = np.clip(errors, 1e-7 * usual_size, 1e2 * usual_size) ** 2
    for _ in range(_ROUNDS):
        noise = (contrasts.T * variances) @ contrasts
        covariances = [noise + (size * usual_size) ** 2 * shape for size in _SIZES]
        costs = [_cost(left, each, size) for each, size in zip(covariances, _SIZES, strict=True)]
        precision = contrasts @ np.linalg.solve(covariances[np.argmin(costs)], contrasts.T)
        pulls = precision @ values
        curve = values - variances * pulls
        surprises = pulls**2 / np.maximum(np.diag(precision), 1e-300)  # each left out in turn
        variances = np.maximum(own, variances * surprises / _OUTLYING**2)
    return np.asarray(curve)


def _cost(values: Floats, covariance: Floats, size: float) -> float:
    """Twice the negative logarithm of the likelihood, and of the chance of such wiggles."""
    sign, log_volume = np.linalg.slogdet(covariance)
    if sign <= 0:  # lost in rounding
        return math.inf
    misfit = values @ np.linalg.solve(covariance, values)
    return float(log_volume + abs(misfit) + (math.log(size) / _SIZE_SPREAD) ** 2)
