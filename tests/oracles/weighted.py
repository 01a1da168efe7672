"""Black-Scholes with a variance that changes in steps, by Crank-Nicolson on calendar time.

It knows no model time: the weights only multiply the variance of each calendar step.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_banded

SPOT, SIGMA, RATE, DIVIDEND = 100.0, 0.25, 0.05, 0.02


def variance(weight, start, end):
    """That of the log price between two times, for weights that change only between days."""
    days = np.arange(round(start * 365), round(end * 365))
    return SIGMA**2 * sum(weight((day + 0.5) / 365) for day in days) / 365


def solve(weight, payoff, days, *, lower=None, exercise=(), hit=0.0, running=None, points=1600):
    """The value at spot. `exercise` has the days on which the payoff may be taken, or is "always";
    `hit` is paid at the barrier `lower`, and `running(t)` a year until then."""
    low = np.log(lower / SPOT) if lower else -2.0
    x = np.linspace(low, 2.0, points + 1)
    step, parts = x[1] - x[0], points // 100
    # A cell's mean payoff keeps the error regular, wherever the strike falls.
    values = payoff(SPOT * np.exp(x[:, None] + step * np.linspace(-0.5, 0.5, 21)[1::2])).mean(1)
    gains, span = payoff(SPOT * np.exp(x)), 1 / 365 / parts
    for day in reversed(range(days)):
        spread = SIGMA**2 * weight((day + 0.5) / 365) / 2
        bend, drift = spread / step**2, (RATE - DIVIDEND - spread) / (2 * step)
        stencil = np.array([bend - drift, -2 * bend - RATE, bend + drift])
        for part in reversed(range(parts)):
            # Implicit steps damp the kinks that expiry and each exercise date leave.
            is_kinked = day == days - 1 or (exercise != "always" and day + 1 in exercise)
            implicit = 1.0 if is_kinked and part >= parts - 2 else 0.5
            bands = np.repeat(-implicit * span * stencil[::-1, None], x.size, axis=1)
            bands[1] += 1
            bands[1, [0, -1]], bands[0, 1], bands[2, -2] = 1.0, 0.0, 0.0
            known = values.copy()
            known[1:-1] += (1 - implicit) * span * np.correlate(values, stencil)
            if running:
                known[1:] += span * running((day + (part + 0.5) / parts) / 365)
            known[0] = hit if lower else known[0]
            values = solve_banded((1, 1), bands, known)
            if exercise == "always" or (part == 0 and day in exercise):
                values = np.maximum(values, gains)
    return float(CubicSpline(x, values)(0.0))
