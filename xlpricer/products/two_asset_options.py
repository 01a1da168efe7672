"""Contracts on two assets for the typed API. They need the model `TwoAsset`."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from xlpricer.domains import LEVEL, Domain
from xlpricer.products.options import Contract, Vanilla
from xlpricer.products.schedule import DateRule

_SPREAD_STRIKE = Domain(
    0, LEVEL.high, "[)", remedy="for a negative one, change the type and the sign of each weight"
)


@dataclass(frozen=True, eq=False)
class Exchange(Contract):
    """The right to receive `weight1` of the first asset for `weight2` of the second, or for a
    "put" the reverse."""

    expiry: ArrayLike
    _: KW_ONLY
    type: ArrayLike = "call"
    weight1: ArrayLike = 1.0
    weight2: ArrayLike = 1.0

    _style = "exchange"


@dataclass(frozen=True, eq=False)
class _Weighted(Vanilla):
    _: KW_ONLY
    weight1: ArrayLike = 1.0
    weight2: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Spread(_Weighted):
    """An option on weight1 * S1 - weight2 * S2. The strike may be 0."""

    _style = "spread"

    def __post_init__(self) -> None:
        # Every other strike is above 0, so this one is checked apart.
        stored, strike = self.__dict__, self.strike
        stored["strike"] = None
        super().__post_init__()
        stored["strike"] = strike
        stored["_encoded"]["strike"] = _SPREAD_STRIKE.check_all("strike", strike)


@dataclass(frozen=True, eq=False)
class Basket(_Weighted):
    """An option on weight1 * S1 + weight2 * S2."""

    _style = "basket"


@dataclass(frozen=True, eq=False)
class BestOf(_Weighted):
    """An option on the larger of weight1 * S1 and weight2 * S2."""

    _style = "best_of"


@dataclass(frozen=True, eq=False)
class WorstOf(_Weighted):
    """An option on the smaller of weight1 * S1 and weight2 * S2."""

    _style = "worst_of"


@dataclass(frozen=True, eq=False)
class TwoAssetBarrier(Vanilla):
    """An option on the first asset that knocks in or out when the second is seen at `barrier2`."""

    barrier2: ArrayLike
    barrier_type: ArrayLike
    dates: DateRule | None = None

    _style = "two_asset_barrier"
