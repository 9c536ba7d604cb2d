"""Cover that was turned away, or lost with a reinsurer, is asked for again each year."""

import numpy as np

from agents.accounts.book import NEGLIGIBLE, Lots
from agents.accounts.industry import Industry
from agents.fund import PensionFund
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.swaps.blocks import Visit, measure
from markets.traded_liabilities import TradedLiabilities


class Renewals:
    """Tracks the cover that hedgers lack. Insurers mark it in their books, but funds have none."""

    def __init__(self, schemes: TradedLiabilities, industry: Industry) -> None:
        self.schemes, self.industry = schemes, industry
        self.funds: dict[PensionFund, tuple[float, float]] = {}
        """The share that each fund has chosen to swap, and the valuation that its choice showed."""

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
        """Keep what the hedger chose, so that it can ask again for any that it lacks."""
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
