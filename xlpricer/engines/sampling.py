"""How many paths a simulation has, which ones, and how much work one call may ask for."""

from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.limits import MAX_PATHS

DEFAULT_PATHS, FEWEST_PATHS = 100_000, 100
DEFAULT_SEED, MAX_SEED = 1, 2**53
MAX_WORK = 1e10  # steps of one path, in one call: some tens of seconds on one core
STEP_SECONDS = 4e-9  # what one such step counts towards the limit on a formula's work


class Sampling(NamedTuple):
    """How many paths, and which."""

    paths: int
    seed: int

    @property
    def pairs(self) -> int:
        """Paths come in antithetic pairs, so an odd number is rounded up."""
        return (self.paths + 1) // 2


def checked_sampling(paths: int, seed: int, fewest: int) -> Sampling:
    """The paths and the seed, or an `InputError`."""
    for name, given, low, high in (
        ("paths", paths, fewest, MAX_PATHS),
        ("seed", seed, 1, MAX_SEED),
    ):
        if not isinstance(given, int | float | np.number) or not low <= given <= high or given % 1:
            raise InputError(
                f"{name} = {given!r} is not allowed: it must be a whole number from {low} to {high}"
            )
    return Sampling(int(paths), int(seed))


class Budget:
    """The work of one call, which is added up before any of it is done."""

    def __init__(self, sampling: Sampling) -> None:
        self.sampling, self.work = sampling, 0.0

    def spend(self, work: float) -> None:
        """Count some more, and refuse at once if that is too much."""
        self.work += work
        if self.work > MAX_WORK:
            raise InputError(
                f"this simulation is too large: paths ({self.sampling.paths}) times steps times "
                f"contracts comes to over {MAX_WORK:.0e}; use fewer paths, steps, dates or "
                "contracts, or split it over several formulas"
            )
