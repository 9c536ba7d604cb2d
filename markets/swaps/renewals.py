"""Cover that was turned away, or lost with a reinsurer, is asked for again each year."""

import numpy as np

from agents.accounts.book import Lots
from agents.accounts.industry import Industry
from agents.fund import PensionFund
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.swaps.blocks import Visit, measure
from markets.traded_liabilities import TradedLiabilities

_CRUMB = 1e-9


class Renewals:
    """An insurer's book marks what has lapsed. A fund has no book, so its choice is kept here."""

    def __init__(self, schemes: TradedLiabilities, industry: Industry) -> None:
        self.schemes, self.industry = schemes, industry
        self.funds: dict[PensionFund, tuple[float, float]] = {}
        """The share that each has chosen to swap, and the valuation that its choice showed."""

    def due(self) -> list[Visit]:
        """Hedgers with less cover than they chose, and the blocks that would make it up."""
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
            if (gap := chosen - fund.hedged) > _CRUMB:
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
            if chosen > placed + _CRUMB:
                lots.scaled(chosen - placed).lapse()
        elif isinstance(fund, PensionFund):
            wanted = fund.hedged + (chosen - placed) * visit.block.size / fund.liabilities
            self.funds[fund] = wanted, belief
            if not wanted:
                del self.funds[fund]
