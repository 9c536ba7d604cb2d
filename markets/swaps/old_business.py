"""Swaps on existing business: those in force before year 0, and renewals of missing cover."""

import numpy as np

from agents.accounts.book import NEGLIGIBLE, Lots
from agents.accounts.industry import Industry
from agents.fund import PensionFund
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.market import MarketContext, TradedLiabilities
from markets.swaps.blocks import Visit, measure
from markets.swaps.contracts import StaticSwap, fixed_leg


def sign_opening_swaps(context: MarketContext) -> tuple[float, float]:
    """Sign the swaps that are in force before year 0.

    Return the share of the opening annuities that they cover, and their cost per unit of those
    annuities.
    """
    if not context.opening_swaps:
        return 0.0, 0.0
    industry, annuities = context.fund_sheets.industry, np.array([context.schemes.count])
    table, firms = industry.basis.schemes, industry.by_name
    whole = table.value.item(-1)
    payments = context.schemes.expected_payments(annuities, np.array([1 / whole]))
    swapped = cost = 0.0
    for (hedger, seller), size in context.opening_swaps.items():
        insurer, reinsurer = firms[hedger], firms[seller]
        # Both sides know these lives, so the reinsurer asks the first-best loading.
        loading = insurer.risk_aversion / 2 * (table.trend_life.item(-1) / whole) ** 2
        ceded = insurer.book.lots(np.array([0]), np.array([size / context.opening_books[hedger]]))
        assumed = reinsurer.assumed.add(table, annuities, np.array([size / whole]), 1.0, 0.0)
        leg = fixed_leg(size * payments, 1 + loading, 1.0)
        StaticSwap(insurer, reinsurer, ceded, assumed, leg).sign(industry)
        swapped, cost = swapped + size, cost + loading * size
    return swapped / whole, cost / whole


class Renewals:
    """Tracks the cover that hedgers wanted but do not have, so that they can ask for it again.

    An insurer's missing cover is marked in its book. Funds have no books, so theirs is kept here.
    """

    def __init__(self, schemes: TradedLiabilities, industry: Industry) -> None:
        self.schemes, self.industry = schemes, industry
        self.funds: dict[PensionFund, tuple[float, float]] = {}
        """The share that each fund chose to swap, and the valuation that its choice revealed."""

    def due(self) -> list[Visit]:
        """Return a visit for each hedger that has less cover than it chose."""
        if not self.industry.of(Reinsurer):
            return []
        wanting: list[tuple[Insurer | PensionFund, Lots | None, float]] = []
        table, parts = self.industry.basis.schemes, []
        self.funds = {fund: chosen for fund, chosen in self.funds.items() if fund.liabilities > 0}
        for insurer in self.industry.of(Insurer):
            for lots in (book.to_renew() for book in insurer.books if book.lapsed.any()):
                if (totals := lots.totals(table)).public > 0:
                    wanting.append((insurer, lots, totals.value / totals.public))
                    parts.append((lots.schemes, lots.shares))
        for fund, (chosen, valuation) in self.funds.items():
            if (gap := chosen - fund.hedged) > NEGLIGIBLE:
                wanting.append((fund, None, valuation))
                parts.append((np.array([fund.scheme]), np.array([gap * fund.retained])))
        blocks = zip(wanting, measure(self.schemes, table, parts), strict=True)
        return [
            Visit(hedger, block, lots, mean, renewal=True)
            for (hedger, lots, mean), block in blocks
            if not block.is_tiny
        ]

    def remember(self, visit: Visit, chosen: float, placed: float, belief: float) -> None:
        """Record the chosen hedge, so that the hedger can ask again for any unplaced part."""
        fund = visit.hedger
        if lots := visit.lots:
            if visit.renewal:
                lots.book.lapsed[lots.places] = 0
            if chosen > placed + NEGLIGIBLE:
                lots.scaled(chosen - placed).lapse()
        elif isinstance(fund, PensionFund):
            wanted = fund.hedged + (chosen - placed) * visit.block.size / fund.liabilities
            self.funds[fund] = wanted, belief
            if not wanted:
                del self.funds[fund]
