"""Who buys which offer, once the auction's price is set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, count
from typing import Any

import numpy as np

from agents.insurer import Insurer, Terms
from longevity_common.arrays import Flags, Floats
from markets.offers import Offers
from markets.outcomes import Deals


@dataclass(slots=True)
class Bidder:
    """An insurer at this year's auction."""

    firm: Any
    """An informed or an uninformed insurer, whose `bids` take different arguments."""
    terms: Terms
    required_assets: float
    """The assets that it needs for each unit that it reserves."""
    budget: float
    """The capital that it has left to spend, which is infinite for the fringe."""
    weight: float
    """If informed, the share of auctions that it attends. If not, its odds of being asked first."""
    won: list[int] = field(default_factory=list)
    """Its places in the order of the deals."""

    def spend(self, size: float, reserved: float) -> bool:
        """Put up the capital for a deal, if it has enough."""
        left = self.budget + size * (self.terms.price - self.required_assets * reserved)
        # At a markup of η a deal pays for itself, but for rounding.
        if left < -1e-12 * size:
            return False
        self.budget = left if left > 0 else 0.0
        return True


def place(
    offers: Offers,
    served: Flags,
    hidden: Floats,
    draws: Floats,
    informed: Sequence[Bidder],
    uninformed: Sequence[Bidder],
) -> tuple[Deals, Flags]:
    """Match the offers that are `served` to buyers, one by one and each within its budget.

    `draws` has two uniform numbers for each offer. Returns the deals, and which offers sold.
    """
    attendance = np.array([bidder.weight for bidder in informed]).cumsum()
    rota = np.array([bidder.weight for bidder in uninformed]).cumsum()
    seats = attendance.searchsorted(draws[:, 0], side="right")
    firsts = rota.searchsorted(draws[:, 1] * rota[-1:].sum(), side="right")
    attending = [*informed, None]
    queues = [[*uninformed[first:], *uninformed[:first]] for first in range(len(uninformed) + 1)]
    valuations = hidden[offers.schemes]

    sold: list[int] = []
    buyers: list[Insurer] = []
    reserves: list[float] = []
    visits = zip(count(), offers.each, valuations.tolist(), seats.tolist(), firsts.tolist())
    for index, offer, valuation, seat, first in compress(visits, served.tolist()):
        buyer, reserved = attending[seat], valuation
        if not (
            buyer
            and buyer.firm.bids(offer, buyer.terms, valuation)
            and buyer.spend(offer.size, valuation)
        ):
            for buyer in queues[first]:
                reserved = buyer.terms.mean_left
                if buyer.firm.bids(offer, buyer.terms) and buyer.spend(offer.size, reserved):
                    break
            else:
                continue
        buyer.won.append(len(sold))
        sold.append(index)
        buyers.append(buyer.firm)
        reserves.append(reserved)

    winners = sorted((b for b in [*informed, *uninformed] if b.won), key=lambda b: b.won[0])
    by_informed, is_sold = np.zeros(len(sold), dtype=bool), np.zeros(len(served), dtype=bool)
    by_informed[[place for bidder in informed for place in bidder.won]] = True
    places = np.array(sold, dtype=np.intp)
    is_sold[places] = True
    by_buyer = {bidder.firm: bidder.won for bidder in winners}
    deals = Deals(
        offers.pick(places), buyers, by_informed, valuations[places], np.array(reserves), by_buyer
    )
    return deals, is_sold
