"""What both recursions share: the steps between dates, and the choice of the number of terms."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xlpricer.market.steps import CARRY, DURATION
from xlpricer.models.base import Model
from xlpricer.models.capabilities import law_of
from xlpricer.models.law import Addresses, apply_cumulant, apply_envelope
from xlpricer.numerics.compiler import Floats, inlined, kernel, subroutine
from xlpricer.numerics.fft import fft_size
from xlpricer.numerics.vector_math import cexp, exp_and_expm1

FULL_DAMPING = 4.0  # a step that damps the last term by exp(-this) needs no taper

_TAPER_ORDER = 12
_LARGEST_SIZE = 2**20
_MOST_WORK = 1e8  # size times steps in one run: about two seconds


class Process(NamedTuple):
    """A Levy model in the form that kernels take."""

    law: Addresses
    coefficients: Floats


def process_of(model: Model) -> Process:
    """The model's compiled law and its coefficients."""
    coefficients = model._coefficients()
    return Process(law_of(model).addresses(len(coefficients)), np.array(coefficients))


@subroutine
def exponents(
    law: Addresses, coefficients: Floats, tilt: float, spacing: float, count: int
) -> Floats:
    """K(tilt + iu) for one year, at u = 0, spacing, 2 spacing, ..."""
    points = np.empty((2, count))
    for k in range(count):
        points[0, k], points[1, k] = tilt, k * spacing
    apply_cumulant(law, coefficients, 1.0, points)
    return points


@subroutine
def is_new_step(steps: Floats, index: int, previous: int) -> bool:
    """Whether a step differs by more than rounding from the one whose factors are at hand."""
    if previous < 0:
        return True
    change = abs(steps[DURATION, index] / steps[DURATION, previous] - 1.0)
    return bool(change > 1e-11 or abs(steps[CARRY, index] - steps[CARRY, previous]) > 1e-14)


@subroutine
def fill_step_factors(
    factors: Floats, yearly: Floats, tilt: float, spacing: float, duration: float, carry: float
) -> None:
    """E[exp((tilt - iu) Y)] for a step Y of the log price."""
    for k in range(factors.shape[1]):
        # Cut off at exp(-100): smaller products turn subnormal, which is slow.
        level = max(duration * yearly[0, k] + tilt * carry, -100.0)
        factor = cexp(complex(level, -duration * yearly[1, k] - k * spacing * carry))
        factors[0, k], factors[1, k] = factor.real, factor.imag


@inlined
def taper(share: float, damping: float) -> float:
    """A factor for the term this share of the way along the series, at the step from spot.

    Where that step leaves the last term undamped, a kink or a barrier would ring as far as spot.
    """
    return exp_and_expm1(-_taper_depth(damping) * share**_TAPER_ORDER)[0]


@inlined
def _taper_depth(damping: float) -> float:
    return max(24.0 - 24.0 / FULL_DAMPING * damping, 0.0)


@kernel
def decay_rates(law: Addresses, coefficients: Floats, tilt: float, per_size: float) -> Floats:
    """Rows of every transform size; of -ln |phi| for a year at `per_size` times that size; and of
    the damping there, which is that or twice its last octave's part, whichever is less.

    A transform that is small but falls slowly, as a power does, still comes from a spike.
    """
    count, size = 1, 32
    while size < _LARGEST_SIZE:
        count, size = count + 1, fft_size(size + 1.0)
    table, points, size = np.empty((3, count)), np.zeros((2, 2 * count + 1)), 32
    points[0, :] = tilt
    for i in range(count):
        points[1, i + 1], points[1, count + i + 1] = per_size * size, 0.5 * per_size * size
        table[0, i], size = size, fft_size(size + 1.0)
    apply_envelope(law, coefficients, 1.0, points)
    for i in range(count):
        table[1, i] = points[0, 0] - points[0, i + 1]
        table[2, i] = min(table[1, i], 2.0 * (points[0, count + i + 1] - points[0, i + 1]))
    return table


@subroutine
def damping_at(decays: Floats, size: int) -> float:
    """A year's damping at this size."""
    damping = 0.0
    for i in range(decays.shape[1]):
        damping = decays[2, i] if decays[0, i] == size else damping
    return damping


def is_affordable(size: float, steps: float) -> bool:
    """Whether so many steps at this size are within the limit on work."""
    return size <= _LARGEST_SIZE and size * steps <= _MOST_WORK


def refiner[Problem, Run: tuple[Any, ...]](
    run: Callable[[Problem, int], Run],
) -> Callable[..., tuple[Run, Floats, int]]:
    """The loop around `run(problem, size)`, which kernels can use as a subroutine.

    A run gives a tuple that starts with values, and probes on the same scale that guard against a
    change that is small by chance.
    """

    def refine(
        problem: Problem,
        decays: Floats,
        durations: Floats,
        tolerances: Floats,
        wanted_decay: float,
        slowest_power: int,
        least_size: int,
    ) -> tuple[Run, Floats, int]:
        """The last run, its errors and its size. Sizes grow until the change from one to the next
        is within tolerance; at the second, a typical step is down by exp(-wanted_decay)."""
        index, most = _first_size(decays, durations, wanted_decay, least_size)
        outcome, changes = run(problem, int(decays[0, index])), np.empty(0)
        while True:
            last, before, index = index, outcome, _next_size(decays, durations, index)
            outcome = run(problem, int(decays[0, index]))
            errors, changes, met = _judge(
                outcome[0], before[0], outcome[1], before[1], changes, decays, last, index,
                durations, slowest_power, tolerances,
            )  # fmt: skip
            if met or index + 2 >= decays.shape[1] or 1.5 * decays[0, index] > most:
                return outcome, errors, int(decays[0, index])

    return refine


@kernel
def _next_size(decays: Floats, durations: Floats, index: int) -> int:
    """The next size that is different enough for the change to show the error."""
    is_larger = decays[0, index + 1] >= 1.5 * decays[0, index]
    gain = (decays[1, index + 1] - decays[1, index]) * _shortest(durations)
    return index + (1 if is_larger or gain >= 3.0 else 2)


@subroutine
def _shortest(durations: Floats) -> float:
    shortest = math.inf
    for duration in durations:
        shortest = min(shortest, duration)
    return shortest


@kernel
def _first_size(
    decays: Floats, durations: Floats, wanted_decay: float, least_size: int
) -> tuple[int, float]:
    """Where in the table of sizes to start, and the largest size that the limit on work allows."""
    most, years = max(min(_MOST_WORK / durations.size, _LARGEST_SIZE), 256.0), 0.0
    for duration in durations:
        years += duration
    # A transform that hardly decays gives no hint, so start small there.
    index = 0
    while decays[0, index] < min(least_size, most / 2) or (
        decays[0, index] < min(most / 4, 2048.0)
        and decays[1, _next_size(decays, durations, index)] * years < wanted_decay * durations.size
    ):
        index += 1
    # Of two sizes that lead to the same one, the larger says more about its error.
    is_shared = _next_size(decays, durations, index) == _next_size(decays, durations, index + 1)
    return index + is_shared, most


@kernel
def _judge(
    values: Floats,
    last_values: Floats,
    probes: Floats,
    last_probes: Floats,
    earlier_changes: Floats,
    decays: Floats,
    last: int,
    index: int,
    durations: Floats,
    slowest_power: int,
    tolerances: Floats,
) -> tuple[Floats, Floats, bool]:
    """The error estimates of the later run, the changes behind them, and whether they will do."""
    shortest, least_change = _shortest(durations), 0.0
    for i in range(probes.size):
        least_change = max(least_change, abs(probes[i] - last_probes[i]))
    # The error falls at least as a power of 1/size, and else as fast as the transform.
    ratio = decays[0, index] / decays[0, last]
    decay = math.exp(min((decays[1, last] - decays[1, index]) * shortest, 0.0))
    # Once every step damps the last term well, there is no taper to slow it.
    least = 1e-6 if decays[2, index] * shortest > 12.0 else ratio**-_TAPER_ORDER
    factor = min(2 / (ratio**slowest_power - 1), 4 * max(decay, least))
    # The taper fades as the size grows, so the earlier run may have been the better one.
    faded = _taper_depth(decays[2, last] * shortest) - _taper_depth(decays[2, index] * shortest)
    factor = max(factor, min(4 * decay * math.exp(faded), 1.25))
    # While runs are this quick, another digit costs nothing that a user would notice.
    aim = 0.1 if decays[0, index] * durations.size < 5000 else 1.0
    errors, changes, met = np.empty(values.size), np.empty(values.size), True
    for i in range(values.size):
        change = abs(values[i] - last_values[i])
        changes[i] = max(change, least_change) if change < math.inf else math.inf
        errors[i] = factor * changes[i]
        if decay > 0.5:  # it then wanders as it falls, so one small change proves little
            earlier = earlier_changes[i] if earlier_changes.size else math.inf
            errors[i] = max(errors[i], min(earlier / ratio**2, 30 * errors[i]))
        met = met and errors[i] <= aim * tolerances[i]
    return errors, changes, met
