"""Credit: the firm defaults when its value, the model's spot, first falls to the barrier."""

import math

import numpy as np

from xlpricer.domains import Domain
from xlpricer.numerics.compiler import Floats
from xlpricer.products.declarations import (
    TO_EXPIRY,
    Ageing,
    Field,
    Style,
    Terms,
    Trigger,
    UsualDates,
)

RECOVERY = Domain(0, 1, "[)", percent=True)
PREMIUM = Domain(0, 1, "[)", remedy="it is a decimal a year, so type 0.01, 1% or 100bp")
USUAL_RECOVERY = 0.4

_QUARTER = 0.25


def quarterly_dates(expiry: float) -> Floats:
    """Each quarter back from expiry, with any stub first."""
    count = max(math.ceil(expiry / _QUARTER - 1e-9), 1)
    return expiry - _QUARTER * np.arange(count - 1.0, -1.0, -1.0)


def _premiums_paid(terms: Terms, years: float) -> Floats:
    """An upfront leaves out what has accrued, so that counts as paid."""
    return np.asarray(-terms["coupon"] * np.minimum(terms["expiry"], years))


FIELDS: dict[str, Field] = {
    "recovery": Field(RECOVERY, aliases=("recovery rate",)),
    "coupon": Field(PREMIUM, aliases=("running coupon", "running spread")),
}

# Values and tolerances are per unit of notional. `dates` are those of the premiums.
_DEFAULT, _LOSS = ("expiry", "barrier"), {"recovery": USUAL_RECOVERY}
_QUARTERLY, _FALL = UsualDates("quarterly", quarterly_dates), Trigger("barrier")
STYLES: dict[str, Style] = {
    "survival": Style(
        _DEFAULT, aliases=("survival probability",), per_notional=True, is_value=False,
        trigger=_FALL, ageing=TO_EXPIRY,
    ),
    "cds": Style(
        (*_DEFAULT, "coupon"), _LOSS, dated=True, aliases=("cds upfront", "upfront"),
        per_notional=True, usual_dates=_QUARTERLY, trigger=_FALL,
        ageing=Ageing(passes_dates=True, income=_premiums_paid),
    ),
    "cds_spread": Style(
        _DEFAULT, _LOSS, dated=True, aliases=("par spread",), per_notional=True, is_value=False,
        usual_dates=_QUARTERLY, trigger=_FALL, ageing=TO_EXPIRY,
    ),
}  # fmt: skip
METHODS: tuple[str, ...] = ()
