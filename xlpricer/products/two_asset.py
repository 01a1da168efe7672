"""Options on two assets, under the model `TwoAsset`. The weights are units of each asset."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from numpy.typing import ArrayLike

from xlpricer.domains import LEVEL, Domain
from xlpricer.numerics.compiler import Floats
from xlpricer.products.barrier import FIELDS as BARRIER_FIELDS
from xlpricer.products.contract import Contract, Vanilla, declare
from xlpricer.products.declarations import TO_EXPIRY, Breaches, Field, Style, Terms, Trigger
from xlpricer.products.schedule import DateRule

FIELDS = {
    **dict.fromkeys(("weight1", "weight2"), Field(Domain(-1e50, 1e50))),
    # Not `barrier`, since barrier_pct is a share of the first asset's spot.
    "barrier2": Field(LEVEL, is_amount=True),
}

_SPREAD_STRIKE = Domain(
    0, LEVEL.high, "[)", remedy="for a negative one, change the type and the sign of each weight"
)


def _positive_weights(terms: Terms, _spot: float | Floats) -> Breaches:
    yield (
        (terms["weight1"] <= 0) | (terms["weight2"] <= 0),
        "weight1 and weight2 must be above 0 for this style; leave one blank for 1",
    )


def _one_barrier(terms: Terms, _spot: float | Floats) -> Breaches:
    yield (
        terms["barrier_type"] > 2,
        "barrier2 needs barrier_type up-and-in, up-and-out, down-and-in or down-and-out",
    )


_on_two_assets = partial(Style, tolerance=1e-6, on_two_assets=True, ageing=TO_EXPIRY)


@dataclass(frozen=True, eq=False)
class Exchange(Contract):
    """The right to receive `weight1` of the first asset for `weight2` of the second, or for a
    "put" the reverse."""

    expiry: ArrayLike
    _: KW_ONLY
    type: ArrayLike = "call"
    weight1: ArrayLike = 1.0
    weight2: ArrayLike = 1.0

    _declared = _on_two_assets("exchange", aliases=("margrabe",), rules=_positive_weights)


@dataclass(frozen=True, eq=False)
class _Weighted(Vanilla):
    _: KW_ONLY
    weight1: ArrayLike = 1.0
    weight2: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class Spread(_Weighted):
    """An option on weight1 * S1 - weight2 * S2. The strike may be 0."""

    _declared = _on_two_assets("spread", optional={"strike": 0.0})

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

    _declared = _on_two_assets("basket")


@dataclass(frozen=True, eq=False)
class BestOf(_Weighted):
    """An option on the larger of weight1 * S1 and weight2 * S2."""

    _declared = _on_two_assets("best_of", rules=_positive_weights)


@dataclass(frozen=True, eq=False)
class WorstOf(_Weighted):
    """An option on the smaller of weight1 * S1 and weight2 * S2."""

    _declared = _on_two_assets("worst_of", rules=_positive_weights)


@dataclass(frozen=True, eq=False)
class TwoAssetBarrier(Vanilla):
    """An option on the first asset that knocks in or out when the second is seen at `barrier2`."""

    barrier2: ArrayLike
    barrier_type: ArrayLike
    dates: DateRule | None = None

    _declared = _on_two_assets(
        "two_asset_barrier",
        aliases=("outside barrier",),
        rules=_one_barrier,
        trigger=Trigger("barrier2", "spot2", on_dates=True),
    )


STYLES = declare(
    BARRIER_FIELDS | FIELDS, Exchange, Spread, Basket, BestOf, WorstOf, TwoAssetBarrier
)
