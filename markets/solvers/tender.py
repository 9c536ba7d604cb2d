"""A sealed-bid tender among insurers whose costs differ (Vickrey's first-price equilibrium).

Each of n bidders has the private cost π + u, with u uniform from 0 to w, and quotes

    π + u + (w − u) / n.

The lowest quote wins, so the mean price is π + 2w / (n + 1). On a deal of size z that uninformed
insurers win with the chance s, each bidder expects the rent z·s·w / (n(n + 1)).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from longevity_common.errors import MAX_MONEY, InputError, check


@dataclass(frozen=True)
class Tender:
    """The equilibrium of one tender. Prices are per unit of best estimate."""

    bidders: int
    """n, the number of insurers that quote."""
    mean_price: float
    """The mean of the winning quote."""
    lowest_quote: float
    """The quote of a bidder with the lowest possible cost."""
    highest_quote: float
    """The quote of a bidder with the highest possible cost."""
    surcharge: float
    """What a lone bidder adds to its quote, where its rent would not pay for quoting."""
    rent: float
    """What each bidder expects to earn after the cost of quoting, in money."""

    def quote(self, cost: float) -> float:
        """Return the quote of a bidder whose own break-even price is `cost`."""
        return equilibrium_quote(cost, self.highest_quote, self.bidders)


def solve_tender(
    price: float = 1.0,
    *,
    cost_range: float,
    bidders: int,
    size: float = 1.0,
    quote_cost: float = 0.0,
    share_left: float = 1.0,
) -> Tender:
    """Find how many insurers quote for a deal, and what they ask.

    The number of bidders is the largest at which each expects a rent that covers the cost of a
    quote. It is at least one.

    Args:
        price: π, the base price, at which the insurer with the lowest possible cost breaks even.
        cost_range: w, how far above that an insurer's own cost can lie.
        bidders: The number of insurers that could quote.
        size: z, the deal's best estimate.
        quote_cost: K, what a quote costs its bidder, win or lose, in the unit of `size`.
        share_left: s, the chance that no informed insurer takes the deal at the best quote.

    Returns:
        The number of bidders, their quotes and rent, and the mean price.

    Examples:
        >>> tender = solve_tender(1.06, cost_range=0.05, bidders=7, size=0.07, quote_cost=0.00015)
        >>> tender.bidders, round(tender.mean_price, 3), round(tender.quote(1.07), 3)
        (4, 1.08, 1.08)

    Equations (59) and (60) of docs/model.md.
    """
    check("price", price, above=0, at_most=1e6)
    check("cost_range", cost_range, at_least=0, at_most=1e6)
    check("bidders", bidders, at_least=1, at_most=1e6)
    check("size", size, at_least=1e-100, at_most=MAX_MONEY)
    check("quote_cost", quote_cost, at_least=0, at_most=MAX_MONEY)
    check("share_left", share_left, at_least=1e-9, at_most=1)
    if bidders != math.floor(bidders):
        raise InputError(f"bidders must be a whole number, not {bidders}")
    count, surcharge = entry(share_left * size, cost_range, quote_cost, int(bidders))
    count, highest = int(count), price + cost_range + float(surcharge)
    margin = cost_range / (count * (count + 1)) + float(surcharge)
    return Tender(
        bidders=count,
        mean_price=price + float(mean_margin(cost_range, count, surcharge)),
        lowest_quote=equilibrium_quote(price, highest, count),
        highest_quote=highest,
        surcharge=float(surcharge),
        rent=share_left * size * margin - quote_cost,
    )


def entry(prizes: Any, cost_range: float, quote_cost: Any, most: int) -> tuple[Any, Any]:
    """Return the number of bidders, and the surcharge that a lone bidder adds, for each deal.

    `prizes` has each deal's size z times the chance s that an uninformed insurer wins it.
    """
    if not np.any(quote_cost):
        return np.full(np.shape(prizes), most), np.zeros(np.shape(prizes))
    costs = quote_cost / np.maximum(prizes, 1e-100)
    covered = (np.sqrt(1 + 4 * cost_range / costs) - 1) / 2
    return np.clip(covered, 1, most).astype(int), np.maximum(costs - cost_range / 2, 0)


def equilibrium_quote(cost: Any, highest: Any, bidders: Any) -> Any:
    """Return the quote of one of these `bidders`, given its `cost` and the `highest` quote."""
    return cost + (highest - cost) / bidders


def mean_margin(cost_range: float, bidders: Any, surcharge: Any = 0.0) -> Any:
    """Return how far the winning quote lies above the base price, on average."""
    return 2 * cost_range / (bidders + 1) + surcharge
