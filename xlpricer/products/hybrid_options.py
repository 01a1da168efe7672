"""Contracts on a stock and interest rates, for the typed API."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from xlpricer.products.options import Contract


@dataclass(frozen=True, eq=False)
class StockBond(Contract):
    """An option on `weight` shares and a zero-coupon bond that matures at `bond_expiry`.

    Unless `bond_face` is given, the bond is bought today for (1 - weight) times spot, so that the
    portfolio is worth spot. A `strike` of None is 0.
    """

    type: ArrayLike
    strike: ArrayLike | None
    expiry: ArrayLike
    weight: ArrayLike
    bond_expiry: ArrayLike
    bond_face: ArrayLike | None = None

    _style = "stock_bond"


@dataclass(frozen=True, eq=False)
class GMAB(Contract):
    """A guaranteed minimum accumulation benefit: with the chance `survival`, it tops a fund up to
    `guarantee` at expiry. The fund is one share, less the continuous yearly `fee`."""

    guarantee: ArrayLike
    expiry: ArrayLike
    fee: ArrayLike = 0.0
    survival: ArrayLike = 1.0

    _style = "gmab"
