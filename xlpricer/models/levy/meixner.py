"""Meixner, in the parameters of Bu, "Option Pricing using Levy Processes"."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from xlpricer.domains import Domain
from xlpricer.models.base import JointLimit, Model, Parameter
from xlpricer.models.law import Coefficients, Law
from xlpricer.numerics.compiler import inlined, subroutine
from xlpricer.numerics.vector_math import cexpm1, clog1p, scaled


@inlined
def _exponent(z: complex, _expiry: float, coefficients: Coefficients) -> complex:
    a, _, d, tan_half_b = coefficients
    # -2d ln(cos((az + b)/2) / cos(b/2)). Taking exp(-iaz/2) out of the cosine leaves a
    # logarithm that neither overflows nor crosses its cut while Im z >= 0.
    turn = complex(-a * z.imag, a * z.real)
    rest = clog1p(complex(0.5, 0.5 * tan_half_b) * cexpm1(turn))
    return scaled(turn - scaled(rest, 2.0), d)


@subroutine
def _strip(_expiry: float, coefficients: Coefficients) -> tuple[float, float]:
    a, b, _, _ = coefficients
    return -(math.pi + b) / a, (math.pi - b) / a


@dataclass(frozen=True)
class Meixner(Model):
    """Meixner: pure jumps, with infinite variation."""

    a: float = Parameter(
        "scale",
        Domain(0, 2 * math.pi),
        example=0.34,
        search=(0.005, 5.0),
        typical=(0.1, 0.7),
        vol_power=1,
        aliases=("alpha",),
    ).field()
    b: float = Parameter(
        "asymmetry; negative skews to the left",
        Domain(-math.pi, math.pi),
        example=-1.49,
        search=(-3.14, 3.14),
        typical=(-2.2, 0.5),
        aliases=("beta",),
    ).field()
    d: float = Parameter(
        "shape per year",
        Domain(0, 1e8),
        example=0.29,
        search=(1e-3, 500.0),
        typical=(0.15, 3.0),
        aliases=("delta",),
    ).field()

    name = "meixner"
    _law = Law(_exponent, _strip, levy=True)
    _activity = "d"

    @staticmethod
    def _joint_limit(values: Mapping[str, float]) -> JointLimit:
        reason = "since a finite forward needs |a + b| < pi"
        return JointLimit("b", -math.pi, math.pi - values["a"], reason)

    def _coefficients(self) -> Coefficients:
        return self.a, self.b, self.d, math.tan(self.b / 2)
