"""The exponent of the log price, with its drift, for NumPy arrays."""

import numpy as np
from numpy.typing import NDArray

from xlpricer.engines.fourier.time_values import compiled_law
from xlpricer.models.base import Model
from xlpricer.models.law import Addresses, apply_cumulant, has_ripples, moment_strip
from xlpricer.numerics.compiler import Floats, kernel

type Complexes = NDArray[np.complex128]

_TILTS = np.geomspace(1e-4, 1, 120, endpoint=False)
_STEEPEST_TILT = 1e6


class Exponent:
    """psi(z) = ln E[(S_1 / S_0)^z], so that psi(0) = 0 and psi(1) is the carry."""

    def __init__(self, model: Model, carry: float) -> None:
        self._law, (self._coefficients,) = compiled_law((model,))
        self.carry = carry
        self.has_ripples = has_ripples(self._law)

    def __call__(self, z: Complexes) -> Complexes:
        """psi(z), for Im z >= 0."""
        return self._evaluate(self._law, z)

    def envelope(self, z: Complexes) -> Complexes:
        """psi(z) without its ripples; the real part is an upper bound."""
        _, envelope, strip = self._law
        return self._evaluate((envelope, envelope, strip), z)

    def _evaluate(self, law: Addresses, z: Complexes) -> Complexes:
        points = np.array((z.real, z.imag))
        _cumulant(law, self._coefficients, points)
        return np.asarray(points[0] + 1j * points[1] + self.carry * z)

    def has_diffusion(self) -> bool:
        """Whether psi grows as z^2."""
        near, far = self(np.array([1e20j, 1e21j])).real
        return bool(far < 99.999 * near < 0)

    def reach_bound(self, side: int, distances: Floats, expiry: float, order: int) -> Floats:
        """A bound on E[max(1, extreme / spot); the log price moves this far to one side by expiry].

        It is Doob's inequality for exp(z X), at the best of many z. Each derivative in ln(spot)
        brings a factor of about z.
        """
        end = _strip(self._law, self._coefficients)[side > 0]
        start = float(side > 0)
        room = min(abs(end - start), _STEEPEST_TILT)
        tilts = room * np.concatenate([1e-4 * _TILTS[::2], _TILTS])
        with np.errstate(over="ignore", invalid="ignore"):
            growth = expiry * np.maximum(self(start + side * tilts + 0j).real, 0.0)
            logs = growth + np.log1p(1 / tilts) + order * np.log1p(tilts)
            return np.asarray(np.exp(np.fmin.reduce(logs - np.outer(distances, tilts), axis=1)))


@kernel
def _cumulant(law: Addresses, coefficients: Floats, points: Floats) -> None:
    apply_cumulant(law, coefficients, 1.0, points)


@kernel
def _strip(law: Addresses, coefficients: Floats) -> tuple[float, float]:
    return moment_strip(law, coefficients, 1.0)
