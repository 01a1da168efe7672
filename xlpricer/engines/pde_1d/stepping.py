"""Steps in time. Within a step the drift and the rate are constant, so it is an exponential of the
generator, and a Padé approximant turns that into two complex linear systems.

Each system is solved by one sweep to the right and one back, in time linear in the elements. The
poles lie in the right half-plane and the generator only dissipates, so no pivoting is needed.
"""

from typing import NamedTuple

import numpy as np

from xlpricer.engines.pde_1d.elements import basis
from xlpricer.engines.pde_1d.generator import FROM_LEFT, FROM_RIGHT, VALUE, Generator
from xlpricer.market.steps import CARRY, DURATION, LOG_DISCOUNT
from xlpricer.numerics.compiler import Floats, kernel, lean
from xlpricer.numerics.laplace import Complexes
from xlpricer.numerics.pade import SIXTH_ORDER

_FRACTIONS = np.array(SIXTH_ORDER)

# The rows of a history, which has a column for each step: the function's integral at the step's
# end; its mean over the step; and the mean of that integral times the share of the step gone by.
AT_END, MEAN, LATE_MEAN = range(3)


class Evolved(NamedTuple):
    """A function after its last step, and the history of its integral."""

    function: Floats
    history: Floats


def evolve(
    generator: Generator,
    edges: Floats,
    function: Floats,
    steps: Floats,
    outside: Complexes | None = None,
) -> Evolved:
    """Take a table of steps in turn. Its `CARRY` is how far ahead in x the drift looks.

    `outside` has the constant messages that reach the grid from each side; by default all are 0.
    """
    if outside is None:
        outside = np.zeros((2, generator.relay.shape[2]), dtype=np.complex128)
    constants = basis(function.shape[1])
    return Evolved(
        *_evolve(
            *generator,
            np.diff(edges),
            constants.value,
            constants.advection,
            function,
            steps,
            outside,
        )
    )


@kernel
def _evolve(
    own: Complexes,
    receive: Complexes,
    send: Complexes,
    relay: Complexes,
    widths: Floats,
    value: Floats,
    advection: Floats,
    start: Floats,
    steps: Floats,
    outside: Complexes,
) -> tuple[Floats, Floats]:
    count, size = start.shape
    messages = relay.shape[2]
    function, history = start.copy(), np.zeros((3, steps.shape[1]))
    drifting, received = own.copy(), receive.copy()
    solved = np.empty((count, size, size + messages + 1), dtype=np.complex128)
    known = np.empty((messages, size + messages + 1), dtype=np.complex128)
    found = np.empty((count, size), dtype=np.complex128)
    for step in range(steps.shape[1]):
        years = steps[DURATION, step]
        speed = steps[CARRY, step] / years
        _add_drift(drifting, received, own, receive, widths, value, advection, speed)
        load, function = function / years, np.zeros((count, size))
        for fraction in range(_FRACTIONS.shape[0]):
            pole, weight = _FRACTIONS[fraction, 0], _FRACTIONS[fraction, 1]
            shift, beyond = (pole - steps[LOG_DISCOUNT, step]) / years, outside / pole
            _sweep_right(
                solved, known, drifting, received, send, relay, shift, load, beyond[FROM_LEFT]
            )
            _sweep_left(found, solved, send[FROM_RIGHT], relay[FROM_RIGHT], beyond[FROM_RIGHT])
            total = 0j
            for e in range(count):
                total += weight * widths[e] * found[e, 0]
                for i in range(size):
                    function[e, i] += (weight * found[e, i]).real
            # (exp(z) - 1) / z and (exp(z) - 1 - z) / z^2 have the same poles as exp(z).
            history[AT_END, step] += total.real
            history[MEAN, step] += (total / pole).real
            history[LATE_MEAN, step] += (total * (pole - 1) / (pole * pole)).real
    return function, history


@lean
def _add_drift(
    drifting: Complexes,
    received: Complexes,
    own: Complexes,
    receive: Complexes,
    widths: Floats,
    value: Floats,
    advection: Floats,
    speed: float,
) -> None:
    """Fill the first two arrays with the next two, plus the speed times the upwind slope."""
    upwind = FROM_RIGHT if speed > 0 else FROM_LEFT
    for e in range(widths.size):
        pace = abs(speed) / widths[e]
        for i in range(value.size):
            received[1 - upwind, e, VALUE, i] = receive[1 - upwind, e, VALUE, i]
            at_edge = (1 - 2 * (upwind & i)) * pace * value[i]
            received[upwind, e, VALUE, i] = receive[upwind, e, VALUE, i] + at_edge
            for j in range(value.size):
                mirror = 1 - 2 * (upwind & (i + j))
                drifting[e, i, j] = own[e, i, j] + mirror * pace * advection[i, j]


@lean
def _sweep_right(
    solved: Complexes,
    known: Complexes,
    own: Complexes,
    receive: Complexes,
    send: Complexes,
    relay: Complexes,
    shift: complex,
    load: Floats,
    from_left: Complexes,
) -> None:
    """Eliminate the elements in turn from (shift - generator) u = load.

    With m the messages from its right, each element's u is left as `solved[e, :, size:]` times
    (m, 1). `known` holds the messages from its left in the same way.
    """
    count, size = load.shape
    messages = relay.shape[2]
    last = size + messages
    for k in range(messages):
        for c in range(size, last):
            known[k, c] = 0.0
        known[k, last] = from_left[k]
    for e in range(count):
        # The messages that this element hands leftwards are its own u's and those that it relays.
        for k in range(messages):
            for j in range(size):
                known[k, j] = 0.0
            for m in range(messages):
                factor = known[k, size + m]
                for j in range(size):
                    known[k, j] += factor * send[FROM_RIGHT, e, m, j]
                known[k, size + m] = factor * relay[FROM_RIGHT, e, m]
        rows = solved[e]
        for i in range(size):
            for j in range(size):
                rows[i, j] = own[e, i, j]
            for m in range(messages):
                rows[i, size + m] = receive[FROM_RIGHT, e, m, i]
            rows[i, i] -= shift
            rows[i, last] = load[e, i]
            for k in range(messages):
                factor = receive[FROM_LEFT, e, k, i]
                for c in range(last + 1):
                    rows[i, c] += factor * known[k, c]
        _eliminate(rows)
        for k in range(messages):
            relayed = relay[FROM_LEFT, e, k]
            for c in range(size, last + 1):
                known[k, c] *= relayed
            for j in range(size):
                factor = relayed * known[k, j] + send[FROM_LEFT, e, k, j]
                for c in range(size, last + 1):
                    known[k, c] += factor * rows[j, c]


@lean
def _eliminate(rows: Complexes) -> None:
    """Gauss and Jordan's method on rows (A, B) that mean A u + B v = 0. After it, u = B v."""
    size, width = rows.shape
    for pivot in range(size):
        entry = rows[pivot, pivot]
        scale = -entry.conjugate() * (1.0 / (entry.real * entry.real + entry.imag * entry.imag))
        for c in range(pivot + 1, width):
            rows[pivot, c] *= scale
        for i in range(size):
            if i != pivot:
                factor = rows[i, pivot]
                for c in range(pivot + 1, width):
                    rows[i, c] += factor * rows[pivot, c]


@lean
def _sweep_left(
    found: Complexes, solved: Complexes, send: Complexes, relay: Complexes, incoming: Complexes
) -> None:
    """Each element's u, from the right. `incoming` starts as the messages from beyond the grid."""
    count, size = found.shape
    for e in range(count - 1, -1, -1):
        for i in range(size):
            total = solved[e, i, size + incoming.size]
            for m in range(incoming.size):
                total += solved[e, i, size + m] * incoming[m]
            found[e, i] = total
        for m in range(incoming.size):
            total = relay[e, m] * incoming[m]
            for j in range(size):
                total += send[e, m, j] * found[e, j]
            incoming[m] = total
