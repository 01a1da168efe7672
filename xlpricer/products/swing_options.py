"""The swing option of the typed API."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from xlpricer.products.options import Contract
from xlpricer.products.schedule import DateRule


@dataclass(frozen=True, eq=False)
class Swing(Contract):
    """Up to `rights` exercises, at most one a date and none before `start`.

    At least `min_rights` must be made, even at a loss, and any two are `wait` years apart or more.
    """

    type: ArrayLike
    strike: ArrayLike
    expiry: ArrayLike
    dates: DateRule
    rights: ArrayLike
    _: KW_ONLY
    min_rights: ArrayLike = 0
    wait: ArrayLike = 0.0
    start: ArrayLike = 0.0

    _style = "swing"
