"""Contracts on a stock and interest rates: a portfolio with a bond, and an annuity's guarantee."""

import math

import numpy as np

from xlpricer.domains import LEVEL, YEARS, Domain
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats
from xlpricer.products.declarations import TO_EXPIRY, Ageing, Breaches, Field, Style, Terms

_SHARE = Domain(0, 1, "[]", percent=True)


def _bond_breaches(terms: Terms, _spot: float | Floats) -> Breaches:
    yield terms["bond_expiry"] < terms["expiry"], "bond_expiry must not be before expiry"


def with_bond_bought(terms: Terms, spot: float, market: Market) -> Terms:
    """The terms with `bond_face`, where it is blank, as what the bond's part of `spot` buys."""
    bought = (1 - terms["weight"]) * spot / market.discount(terms["bond_expiry"])
    faces = np.where(np.isnan(terms["bond_face"]), bought, terms["bond_face"])
    return {**terms, "bond_face": faces}


FIELDS: dict[str, Field] = {
    "weight": Field(_SHARE, aliases=("stock weight",)),
    "bond_expiry": Field(YEARS, aliases=("bond maturity",), is_time=True),
    "bond_face": Field(LEVEL, is_amount=True),
    "guarantee": Field(LEVEL, aliases=("guaranteed amount",), is_amount=True),
    "fee": Field(Domain(0, 0.25, "[)", percent=True, remedy="it is a yearly share of the fund")),
    "survival": Field(_SHARE, aliases=("survival probability",)),
}
STYLES: dict[str, Style] = {
    "stock_bond": Style(
        ("type", "expiry", "weight", "bond_expiry"),
        {"strike": 0.0, "bond_face": math.nan},
        tolerance=1e-6,
        aliases=("stock and bond",),
        rules=_bond_breaches,
        struck=lambda terms, then, _: with_bond_bought(terms, then.spot, then),
        ageing=Ageing(lambda terms, years, _: {"bond_expiry": terms["bond_expiry"] - years}),
    ),
    "gmab": Style(
        ("guarantee", "expiry"),
        {"fee": 0.0, "survival": 1.0},
        tolerance=1e-10,
        ageing=TO_EXPIRY,
    ),
}
METHODS: tuple[str, ...] = ("h1hw", "gaussian_linearisation", "reformulated")
