"""Completely monotone jump laws, each as a fine mixture of exponentials.

Such a Levy density is the integral of exp(-u |x|) over a positive measure of rates u, on each side.
A trapezoidal rule in ln(u) turns that into a few thousand exponentials, with no error to speak of.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from xlpricer.domains import Domain
from xlpricer.errors import InputError, UnsupportedError
from xlpricer.models.base import Model, parameters_of
from xlpricer.models.capabilities import jump_diffusion_of
from xlpricer.models.levy.cgmy import CGMY
from xlpricer.models.levy.kou import Kou
from xlpricer.models.levy.merton import Merton
from xlpricer.models.levy.nig import NIG
from xlpricer.models.levy.variance_gamma import VarianceGamma
from xlpricer.numerics.compiler import Floats

_NOT_MONOTONE = "above 1 the law is not completely monotone, so no mixture of exponentials fits it"
SHAPES = {
    "pareto": Domain(0.01, 50, "[]"),
    "weibull": Domain(0.2, 1, "[]", remedy=_NOT_MONOTONE),
    "gamma": Domain(0.01, 1, "[]", remedy=_NOT_MONOTONE),
}
_SCALE = Domain(1e-4, 10, "[]", percent=True)

# Nodes and log weights for the whole line. They thin out to reach tails that decay very slowly.
_STEPS = 0.02 * np.arange(-1250, 1251)
_LINE, _LOG_WIDTHS = 4 * np.sinh(_STEPS), np.log(0.08 * np.cosh(_STEPS))


@dataclass(frozen=True)
class JumpSizes:
    """A diffusion whose log price falls by Pareto, Weibull or gamma jumps.

    With x the size over `scale`, a Pareto fall exceeds it with probability (1 + x)^-shape, and a
    Weibull with exp(-x^shape); a gamma has a density in proportion to x^(shape - 1) exp(-x).
    A share `p` of the jumps are instead rises, exponential with rate `eta1`, as in `Kou`.
    """

    name: Literal["pareto", "weibull", "gamma"]
    sigma: float
    lambda_: float
    shape: float
    scale: float
    p: float = 0.0
    eta1: float | None = None

    def __post_init__(self) -> None:
        if self.name not in SHAPES:
            raise InputError(f"name = {self.name!r} is not one of {', '.join(SHAPES)}")
        SHAPES[self.name].check("shape", self.shape)
        _SCALE.check("scale", self.scale)
        kou = parameters_of(Kou)
        for name, value in (("sigma", self.sigma), ("lambda", self.lambda_), ("p", self.p)):
            kou[name].domain.check(name, value)
        if self.eta1 is not None:
            kou["eta1"].domain.check("eta1", self.eta1)
        elif self.p:
            raise InputError("p is above 0, so the rises need their rate; give eta1")


class Exponentials(NamedTuple):
    """The jumps on one side: the logarithms of each rate and of its jumps per year."""

    log_rates: Floats
    log_intensities: Floats


class Mixture(NamedTuple):
    """A diffusion with a great many kinds of exponential jump."""

    sigma: float
    up: Exponentials
    down: Exponentials


def mixture_of(law: Model | JumpSizes) -> Mixture:
    """The law as a mixture, or the reason why it is none."""
    if isinstance(law, JumpSizes):
        rises = _atoms([(law.lambda_ * law.p, law.eta1 or 0.0)])
        return Mixture(law.sigma, rises, _falls(law))
    if isinstance(law, CGMY):
        return Mixture(law.sigma, *(_tempered(law.C, edge, law.Y) for edge in (law.M, law.G)))
    if isinstance(law, VarianceGamma):
        left, right = law._law._strip(1.0, law._coefficients())
        return Mixture(0.0, *(_tempered(1 / law.nu, edge, 0.0) for edge in (right, -left)))
    if isinstance(law, NIG):
        return Mixture(0.0, _bessel(law, law.alpha - law.beta), _bessel(law, law.alpha + law.beta))
    process = jump_diffusion_of(law)
    if process is not None:
        up, down = (_atoms([(n, side * pole) for n, pole in process.jumps]) for side in (1, -1))
        return Mixture(process.sigma, up, down)
    reason = "normal jumps are not completely monotone" if isinstance(law, Merton) else None
    raise UnsupportedError(
        f"{law.name} has no hyper-exponential fit{f', since {reason}' if reason else ''}; there is "
        f"one for cgmy, nig, vg, {', '.join(SHAPES)}; or CALIBRATE hyper_exponential to its prices"
    )


def _atoms(jumps: list[tuple[float, float]]) -> Exponentials:
    kept = np.array([(rate, n) for n, rate in jumps if n > 0 and rate > 0]).reshape(-1, 2)
    return Exponentials(*np.log(kept.T))


def _beyond(edge: float, log_measure: Floats) -> Exponentials:
    """Rates edge + exp(s), from the logarithm of their measure's density in s."""
    log_rates = np.logaddexp(math.log(edge), _LINE)
    return Exponentials(log_rates, log_measure + _LOG_WIDTHS - log_rates)


def _tempered(activity: float, edge: float, y: float) -> Exponentials:
    """The density activity * exp(-edge x) / x^(1 + y), whose measure is (u - edge)^y du."""
    if y < -1 + 1e-9:
        return _atoms([(activity / edge, edge)])
    return _beyond(edge, math.log(activity) - math.lgamma(1 + y) + (1 + y) * _LINE)


def _bessel(law: NIG, edge: float) -> Exponentials:
    # alpha K_1(alpha x) / x is the integral of exp(-v x) sqrt(v^2 - alpha^2) from alpha on.
    root = (_LINE + np.logaddexp(math.log(2 * law.alpha), _LINE)) / 2
    return _beyond(edge, math.log(law.delta / math.pi) + root + _LINE)


def _falls(law: JumpSizes) -> Exponentials:
    intensity, shape = law.lambda_ * (1 - law.p), law.shape
    if intensity == 0 or (shape == 1 and law.name != "pareto"):
        return _atoms([(intensity, 1 / law.scale)])
    if law.name == "gamma":
        return _tempered(intensity / math.gamma(shape) / law.scale**shape, 1 / law.scale, -shape)
    if law.name == "pareto":  # its rate times the scale is gamma distributed
        logs = np.minimum(_LINE + math.log(shape), 700.0)
        log_shares = shape * logs - np.exp(logs) - math.lgamma(shape) + _LOG_WIDTHS
    else:
        logs, log_shares = _stable(shape)
    return Exponentials(logs - math.log(law.scale), log_shares + math.log(intensity))


def _stable(index: float) -> tuple[Floats, Floats]:
    """ln S and log weights, where E[exp(-x S)] = exp(-x^index).

    Kanter's formula gives S from a uniform angle and an exponential E; each gets a rule of its own.
    """
    steps = np.linspace(-2.6, 2.6, 181)[:, None]
    logits = 4 * np.sinh(steps)
    below, above = 1 / (1 + np.exp(-logits)), 1 / (1 + np.exp(logits))
    steps_of_e = np.linspace(-3.2, 1.3, 151)
    log_e = 2 * np.sinh(steps_of_e)
    shares = below * above * np.cosh(steps) * np.exp(log_e - np.exp(log_e)) * np.cosh(steps_of_e)
    angle, sine = math.pi * below, np.sin(math.pi * np.minimum(below, above))
    logs = np.log(np.sin(index * angle)) - np.log(sine) / index
    logs = logs + (1 - index) / index * (np.log(np.sin((1 - index) * angle)) - log_e)
    return logs.ravel(), np.log(shares / shares.sum()).ravel()
