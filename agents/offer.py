"""What a fund brings to the auction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from longevity_common.arrays import Flags, Floats, Indices

if TYPE_CHECKING:
    from agents.fund import PensionFund


class Offer(NamedTuple):
    """Liabilities put up for auction."""

    fund: "PensionFund"
    share: float
    """The share of the whole scheme that is offered."""
    size: float
    """The liabilities offered, at public best estimate."""
    limit: float
    """The highest price that the fund accepts, per unit of size."""


class BuyIn(Offer):
    """A part that the fund insures out of its own assets. The fund goes on."""

    __slots__ = ()


class Offers(NamedTuple):
    """Some offers, and their fields in columns."""

    each: Sequence[Offer]
    schemes: Indices
    shares: Floats
    sizes: Floats
    limits: Floats
    buy_ins: Flags
    worths: Floats
    """Each fund's willing price."""

    @classmethod
    def of(cls, offers: Sequence[Offer]) -> "Offers":
        funds, *figures = zip(*offers, strict=True) if offers else [()] * len(Offer._fields)
        shares, sizes, limits = np.array(figures, dtype=float)
        schemes = np.array([fund.scheme for fund in funds], dtype=np.intp)
        buy_ins = np.array([isinstance(offer, BuyIn) for offer in offers], dtype=bool)
        worths = np.array([fund.willing_price() for fund in funds], dtype=float)
        return cls(offers, schemes, shares, sizes, limits, buy_ins, worths)

    def pick(self, places: Indices) -> "Offers":
        each = [self.each[place] for place in places.tolist()]
        columns: list[Any] = [column[places] for column in self[1:]]
        return Offers(each, *columns)
