"""The equation's right-hand side on the elements, by a discontinuous Galerkin method.

The diffusion joins neighbours by a symmetric interior penalty, and a drift takes its value from
upwind, so the scheme stays stable however little diffusion there is. An exponential jump forgets
how far it has come, so all that an element needs from beyond its edge is one number: the mean
value on landing. Those numbers pass from element to element by a recursion, as in Toivanen's method
for Kou's model, and no dense matrix is ever made.
"""

from typing import NamedTuple

import numpy as np

from xlpricer.engines.pde_1d.elements import basis, fill_exponential_moments, shapes
from xlpricer.engines.pde_1d.process import Process
from xlpricer.numerics.compiler import Floats, kernel, subroutine
from xlpricer.numerics.laplace import Complexes
from xlpricer.numerics.mesh import gauss_rule

FROM_RIGHT, FROM_LEFT = range(2)
# The messages that reach an element from each side: its neighbour's value at their common edge,
# the neighbour's slope there times its width, and then one for each kind of jump.
VALUE, SLOPE, FIRST_JUMP = range(3)


class Generator(NamedTuple):
    """A linear map of a function u to `own` u + the sum over both sides of `receive` m.

    The messages m that an element hands on are `send` u + `relay` m. All but `own` are indexed by
    side, element and message. The drift is left to the steps, since it changes with each.
    """

    own: Complexes
    receive: Complexes
    send: Complexes
    relay: Complexes


def levy_generator(process: Process, edges: Floats, size: int, *, forwards: bool) -> Generator:
    """The diffusion and the jumps. Going `forwards`, it acts on a density, which sees each jump
    come from the other side."""
    rates = -process.rates if forwards else process.rates
    messages = FIRST_JUMP + max(int((rates.real * sign > 0).sum()) for sign in (1, -1))
    constants, widths = basis(size), np.diff(edges)
    generator = _diffusion(
        widths, *constants[:2], constants.stiffness, process.half_variance, messages
    )
    _add_jumps(*generator, widths, constants.overlap, process.intensities, rates)
    return Generator(*generator)


def local_generator(edges: Floats, half_variances: Floats, *, in_shares: bool) -> Generator:
    """A local volatility, acting on a density. The half variances are at `local_points`.

    The density p changes by (a p)'' + (a p)', or in shares by (a p)'' - (a p)'. The messages
    about a p come after one about p itself, which the drift needs.
    """
    size, widths = half_variances.shape[1] // 2, np.diff(edges)
    constants, (points, weights) = basis(size), gauss_rule(2 * size)
    own, receive, send, relay = _diffusion(widths, *constants[:2], constants.stiffness, 1.0, 3)
    parity = (-1.0 if in_shares else 1.0) ** np.arange(size)
    own += np.outer(parity, parity) * constants.advection / widths[:, None, None]
    receive[int(in_shares), :, VALUE] += parity * constants.value / widths[:, None]
    values = shapes(points, size)
    times_a = np.einsum("eq,qi,qj->eij", half_variances * weights, values, values)
    sent = np.concatenate([send[:, :, :1], send[:, :, :2] @ times_a], axis=2)
    return Generator(own @ times_a, np.roll(receive, 1, axis=2), sent, relay)


def local_points(edges: Floats, size: int) -> Floats:
    """A row of log prices for each element, at which `local_generator` takes the variance."""
    return np.asarray(edges[:-1, None] + np.diff(edges)[:, None] * gauss_rule(2 * size)[0])


@kernel
def _diffusion(
    widths: Floats,
    value: Floats,
    slope: Floats,
    stiffness: Floats,
    half_variance: float,
    messages: int,
) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    count, size = widths.size, value.size
    own = np.zeros((count, size, size), dtype=np.complex128)
    receive = np.zeros((2, count, messages, size), dtype=np.complex128)
    send, relay = np.zeros_like(receive), np.zeros((2, count, messages), dtype=np.complex128)
    penalty = 2.0 * size * size  # by the trace inequality, 2 (size - 1)^2 is enough for stability
    for e in range(count):
        for side in range(2):
            neighbour = e + 1 - 2 * side
            span = widths[e] + (widths[neighbour] if 0 <= neighbour < count else 0.0)
            scale = half_variance / (widths[e] * span)
            for i in range(size):
                mirror = _mirror(side, i)
                receive[side, e, VALUE, i] = mirror * scale * (penalty * value[i] - slope[i])
                receive[side, e, SLOPE, i] = mirror * scale * value[i]
                send[side, e, VALUE, i] = _mirror(1 - side, i) * value[i]
                send[side, e, SLOPE, i] = -_mirror(1 - side, i) * slope[i]
                for j in range(size):
                    at_edge = value[i] * slope[j] + (slope[i] - penalty * value[i]) * value[j]
                    inside = 0.5 * half_variance * stiffness[i, j] / widths[e] ** 2
                    own[e, i, j] += _mirror(side, i + j) * scale * at_edge - inside
    return own, receive, send, relay


@kernel
def _add_jumps(
    own: Complexes,
    receive: Complexes,
    send: Complexes,
    relay: Complexes,
    widths: Floats,
    overlap: Floats,
    intensities: Complexes,
    rates: Complexes,
) -> None:
    size = own.shape[1]
    moments = np.empty(2 * size, dtype=np.complex128)
    for e in range(widths.size):
        for side in range(2):
            message, summed = FIRST_JUMP, np.zeros(2 * size, dtype=np.complex128)
            for k in range(rates.size):
                rate = (1 - 2 * side) * rates[k] * widths[e]
                if rate.real > 0:
                    fill_exponential_moments(moments, rate)
                    relay[side, e, message] = np.exp(-rate) if rate.real < 50 else 0.0
                    for i in range(size):
                        landing = intensities[k] * moments[i]
                        receive[side, e, message, i] = _mirror(1 - side, i) * landing
                        send[side, e, message, i] = _mirror(side, i) * rate * moments[i]
                    for m in range(2 * size):
                        summed[m] += intensities[k] * moments[m]
                    message += 1
            # Jumps within the element, less those that leave each point. By parts the two are one
            # integral, so nothing cancels however small and frequent the jumps are.
            for m in range(2 * size):
                for i in range(size):
                    for j in range(size):
                        own[e, i, j] += summed[m] * (_mirror(side, i + j) * overlap[m, i, j])


@subroutine
def _mirror(side: int, degree: int) -> float:
    """What turns a formula for the right side into that for this one."""
    return 1.0 - 2.0 * (side & degree & 1)
