"""The estimator against ordinary least squares, for any number of controls."""

import numpy as np
import pytest

from xlpricer.engines.monte_carlo.blocks import LANES, PAIRS
from xlpricer.engines.monte_carlo.estimator import estimate, sums_of


@pytest.mark.parametrize("controls", range(6))
def test_the_estimate_is_the_intercept_of_least_squares(controls):
    random, pairs = np.random.default_rng(controls), 300
    rows = random.normal(size=(controls, controls)) @ random.normal(size=(controls, LANES))
    payoffs = 3 + rows.sum(axis=0) + random.normal(size=(2, LANES))
    values, errors = estimate(sums_of([payoffs, *rows], pairs), pairs, np.zeros(2), 0.0)

    def paired(samples):
        return (samples[:, :pairs] + samples[:, PAIRS : PAIRS + pairs]).T / 2

    design = np.column_stack([np.ones(pairs), paired(rows)])
    coefficients, residuals, *_ = np.linalg.lstsq(design, paired(payoffs))
    variances = residuals / (pairs - controls - 1) * np.linalg.inv(design.T @ design)[0, 0]
    assert values == pytest.approx(coefficients[0], rel=1e-10)
    assert errors == pytest.approx(np.sqrt(variances), rel=1e-8)


def test_a_control_that_is_constant_or_far_from_its_mean_is_left_out():
    payoff = np.random.default_rng(1).normal(size=LANES)
    sums = sums_of([payoff, np.full(LANES, 1e-17), payoff + 1], PAIRS)
    assert estimate(sums, PAIRS, np.zeros(1), 0.0)[0] == pytest.approx(payoff.mean(), rel=1e-10)
