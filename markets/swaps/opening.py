"""The swaps that cover insurers' annuities before year 0."""

import numpy as np

from markets.market import Venue
from markets.swaps.contracts import StaticSwap, fixed_leg


def sign_opening_swaps(venue: Venue) -> tuple[float, float]:
    """Sign them, and return the share of the annuities that they cover, and their cost per unit."""
    if not venue.opening_swaps:
        return 0.0, 0.0
    industry, annuities = venue.fund_sheets.industry, np.array([venue.schemes.count])
    table, firms = industry.basis.schemes, industry.by_name
    whole = table.value.item(-1)
    payments = venue.schemes.expected_payments(annuities, np.array([1 / whole]))
    swapped = cost = 0.0
    for (hedger, seller), size in venue.opening_swaps.items():
        insurer, reinsurer = firms[hedger], firms[seller]
        # Both sides know these lives, so the reinsurer asks the first-best loading.
        loading = insurer.risk_aversion / 2 * (table.trend_life.item(-1) / whole) ** 2
        ceded = insurer.book.lots(np.array([0]), np.array([size / venue.opening_books[hedger]]))
        assumed = reinsurer.assumed.add(table, annuities, np.array([size / whole]), 1.0, 0.0)
        leg = fixed_leg(size * payments, 1 + loading, 1.0)
        StaticSwap(insurer, reinsurer, ceded, assumed, leg).sign(industry)
        swapped, cost = swapped + size, cost + loading * size
    return swapped / whole, cost / whole
