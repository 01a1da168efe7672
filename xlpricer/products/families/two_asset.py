"""Options on two assets. The weights are units of each asset."""

from functools import partial

from xlpricer.domains import LEVEL, Domain
from xlpricer.numerics.compiler import Floats
from xlpricer.products.declarations import (
    TO_EXPIRY,
    Breaches,
    Field,
    Style,
    Terms,
    Trigger,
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


_VANILLA = ("type", "strike", "expiry")
_WEIGHTS = {"weight1": 1.0, "weight2": 1.0}
_style = partial(Style, tolerance=1e-6, on_two_assets=True, ageing=TO_EXPIRY)

FIELDS = {
    **dict.fromkeys(_WEIGHTS, Field(Domain(-1e50, 1e50))),
    # Not `barrier`, since barrier_pct is a share of the first asset's spot.
    "barrier2": Field(LEVEL, is_amount=True),
}
STYLES = {
    "exchange": _style(
        ("expiry",), {"type": 1.0} | _WEIGHTS, aliases=("margrabe",), rules=_positive_weights
    ),
    "spread": _style(("type", "expiry"), {"strike": 0.0} | _WEIGHTS),
    "basket": _style(_VANILLA, _WEIGHTS),
    "best_of": _style(_VANILLA, _WEIGHTS, rules=_positive_weights),
    "worst_of": _style(_VANILLA, _WEIGHTS, rules=_positive_weights),
    "two_asset_barrier": _style(
        (*_VANILLA, "barrier2", "barrier_type"), dated=True, aliases=("outside barrier",),
        rules=_one_barrier, trigger=Trigger("barrier2", "spot2", on_dates=True),
    ),
}  # fmt: skip
METHODS: tuple[str, ...] = ()
