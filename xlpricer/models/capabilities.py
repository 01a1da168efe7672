"""What a model can offer an engine.

A model has a capability by having the members of its protocol; it inherits nothing for it. An
engine names the one that it needs as a `Capability`, and is offered only the models that have it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol, cast

from xlpricer.errors import UnsupportedError
from xlpricer.models.base import Model
from xlpricer.models.law import Law
from xlpricer.models.levy.mixtures import Mixture
from xlpricer.numerics.compiler import Floats


class JumpDiffusion(NamedTuple):
    """Brownian motion plus exponential jumps, the family that has analytic barrier prices."""

    sigma: float
    # (jumps per year, rate) for each kind of jump; a negative rate is a jump downwards.
    jumps: tuple[tuple[float, float], ...]


class HasCharacteristicFunction(Protocol):
    """The law of ln(S_T / forward) is known by its transform. `Law.levy` marks a Levy model."""

    _law: ClassVar[Law]


class HasExponentialJumps(Protocol):
    """The log price is a Brownian motion plus jumps of exponential size, if any."""

    def _jump_diffusion(self) -> JumpDiffusion:
        """Its volatility and its jumps."""


class HasJumpMixture(Protocol):
    """A Levy model whose density of jumps is completely monotone."""

    def _jump_mixture(self) -> Mixture:
        """Its volatility, and its jumps as a great many exponentials."""


class HasNormalJumps(Protocol):
    """The log price is a Brownian motion plus jumps of normal size."""

    def _normal_jumps(self) -> tuple[float, float, float, float]:
        """Its volatility, its jumps per year, and their mean and standard deviation."""


class HasLocalVolatility(Protocol):
    """The price is a diffusion whose volatility is a function of the time and the price."""

    def _local_volatility(self, years: float, prices: Floats) -> Floats:
        """The volatility of the log price at one time, for each price."""


class HasPaths(Protocol):
    """The model steps its own paths, from independent normal draws: `_draws` of them in a step.

    A model that has a compiled scheme in `engines/monte_carlo/schemes/` needs none of this.
    """

    @property
    def _draws(self) -> int: ...

    def _initial_state(self) -> tuple[float, ...]:
        """Today's values of whatever a path carries besides its price. The first, if there is one,
        is a variance of at least 0, from which a rule for early exercise learns."""

    def _step(
        self, years: float, span: float, prices: Floats, state: Floats, normals: Floats
    ) -> Floats:
        """Each path's move in ln(price / forward) from `years` to `years + span`; its exponential
        must have a mean of 1. `state` and `normals` have a column for each path, and the step
        changes `state` in place."""


@dataclass(frozen=True)
class Capability:
    """A test of a model. `words` complete "it needs a model with ...", for a refusal."""

    words: str
    holds: Callable[[Model], bool]

    def __or__(self, other: Capability) -> Capability:
        return Capability(
            f"{self.words}, or {other.words}", lambda model: self.holds(model) or other.holds(model)
        )


def dynamics_of(*kinds: type[Model]) -> Capability:
    """For an engine that is written around these very models. A subclass may add a factor, and so
    does not count."""
    names = " or ".join(kind.name for kind in kinds)
    return Capability(f"the dynamics of {names}", lambda model: type(model) in kinds)


def family_of(kind: type[Model]) -> Capability:
    """For a method that serves this kind of model and every kind that derives from it."""
    return Capability(f"the dynamics of {kind.__name__}", lambda model: isinstance(model, kind))


def law_of(model: Model | type[Model]) -> Law:
    """The model's cumulant function, or the refusal of a Fourier method."""
    try:
        return cast(HasCharacteristicFunction, model)._law
    except AttributeError:
        raise UnsupportedError(
            f"{model.name} has no characteristic function, and this method needs one; use "
            "OPTION_PRICE"
        ) from None


def is_levy(model: Model | type[Model]) -> bool:
    """Whether returns over separate periods are independent, and alike for equal periods."""
    law: Law | None = getattr(model, "_law", None)
    return law is not None and law.levy


def jump_diffusion_of(model: Model) -> JumpDiffusion | None:
    """The model as a diffusion with exponential jumps, if it is one."""
    if not EXPONENTIAL_JUMPS.holds(model):
        return None
    return cast(HasExponentialJumps, model)._jump_diffusion()


CHARACTERISTIC_FUNCTION = Capability("a characteristic function", lambda m: hasattr(m, "_law"))
LEVY = Capability("independent returns", is_levy)
EXPONENTIAL_JUMPS = Capability("exponential jumps", lambda m: hasattr(m, "_jump_diffusion"))
JUMP_MIXTURE = Capability("a mixture of those", lambda m: hasattr(m, "_jump_mixture"))
NORMAL_JUMPS = Capability("normal jumps", lambda m: hasattr(m, "_normal_jumps"))
LOCAL_VOLATILITY = Capability("a local volatility", lambda m: hasattr(m, "_local_volatility"))
OWN_PATHS = Capability("a way to step its paths", lambda m: hasattr(m, "_step"))
