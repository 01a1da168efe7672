"""What a model's scheme gives the driver: how many steps it needs, and how to draw them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from xlpricer.numerics.compiler import Floats
from xlpricer.numerics.random_numbers import Stream


class Grid(NamedTuple):
    """What a sampler is built for: the ends of all its steps, today's value of the price that the
    model drives (spot less any escrowed dividends), and the number of paths."""

    times: Floats
    start: float
    paths: int


class Steps(NamedTuple):
    """Some steps of a block, for a sampler to fill in. The last two axes of what it fills are the
    step and the path. The second half of the paths should mirror the first."""

    which: slice  # of the grid's steps
    spans: Floats  # in years
    drifts: Floats  # the growth in the log of the market's forward
    # For each asset, the changes in its log price. The first asset's are `drifts`, and a part that
    # leaves its discounted price a martingale.
    moves: Floats
    # For each asset, its highs and its lows within the step, from the step's start. Without a
    # bridge it is empty.
    extremes: Floats
    # The variance after the step, if the scheme has one. A rule for exercise learns from it.
    variances: Floats
    # With random rates, the integral of the rate less the market's, from today to the step's end.
    interest: Floats
    spare: Floats  # for the sampler's own use, such as the variance of each move


class Sampler(Protocol):
    """It is shared by threads, so whatever changes belongs in the state."""

    def start(self) -> Floats:
        """A block's state today: whatever its paths must remember from step to step."""

    def draw(self, streams: Sequence[Stream], state: Floats, steps: Steps) -> None:
        """Fill in the steps, and move the state on."""


class Scheme(NamedTuple):
    """A way to draw one model's paths to one expiry. It is cheap to make, so that a call can be
    refused for its size before `build` does any real work."""

    name: str
    build: Callable[[Grid], Sampler]
    steps: int  # no step may exceed expiry / this; 0 for a scheme that is exact at any dates
    jump_count: float = 0.0  # in a path, on average
    cost: float = 1.0  # the work of a step or a jump, in steps of one Heston path
    setup: float = 0.0  # the work of `build`, in the same units
    assets: int = 1
    # Of random numbers. With one for the diffusion and one for the jumps, a change to the jumps
    # leaves the diffusion's draws as they were.
    streams: int = 2
    has_variance: bool = False
    random_rates: bool = False
    interest_variance: float = 0.0  # at expiry, where it can be too large to sample
