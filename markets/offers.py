"""The funds' offers for the year, stored as arrays."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents import validation
from agents.fund import BuyIn, Offer, PensionFund
from agents.selling import Seller
from longevity_common.arrays import Flags, Floats, Indices


class Offers(NamedTuple):
    """A sequence of offers (`each`), with their fields as arrays in the same order."""

    each: Sequence[Offer]
    schemes: Indices
    shares: Floats
    sizes: Floats
    limits: Floats
    buy_ins: Flags
    worths: Floats
    """Each fund's willing price."""
    means: Floats
    """The price that each fund can afford for a buyout."""

    @classmethod
    def of(cls, offers: Sequence[Offer]) -> "Offers":
        funds, *figures = zip(*offers, strict=True) if offers else [()] * len(Offer._fields)
        shares, sizes, limits = np.array(figures, dtype=float)
        schemes = np.array([fund.scheme for fund in funds], dtype=np.intp)
        buy_ins = np.array([isinstance(offer, BuyIn) for offer in offers], dtype=bool)
        worths, means = (
            np.array([validation.number(fund, name, getattr(fund, name)()) for fund in funds])
            for name in ("willing_price", "affordable_price")
        )
        return cls(offers, schemes, shares, sizes, limits, buy_ins, worths, means)

    @classmethod
    def usual(cls, funds: Sequence[PensionFund], together: Seller) -> "Offers":
        """Return the offers of funds that override no decision.

        `together` is one `Seller` for all these funds, which computes their offers at once.
        """
        worths = together.willing_price()
        buy_ins, shares, sizes, limits = together.usual_offer(worths)
        kinds = [BuyIn if buy_in else Offer for buy_in in buy_ins.tolist()]
        fields = zip(funds, shares.tolist(), sizes.tolist(), limits.tolist(), strict=True)
        each = list(map(tuple.__new__, kinds, fields))
        means = together.affordable_price()
        return cls(each, together.scheme, shares, sizes, limits, buy_ins, worths, means)

    def pick(self, places: Indices) -> "Offers":
        """Return the offers at the indices `places`, such as `(offers.sizes < 1).nonzero()[0]`."""
        each = [self.each[place] for place in places.tolist()]
        columns: list[Any] = [column[places] for column in self[1:]]
        return Offers(each, *columns)
