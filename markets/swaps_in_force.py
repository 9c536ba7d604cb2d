"""Every swap in force: settling them, and ending those of a party that fails."""

import numpy as np

from agents.book import Cover
from agents.firm import Firm
from agents.fund import PensionFund
from agents.insurer import Insurer
from agents.reinsurer import Reinsurer
from markets.swap_contracts import DynamicSwap, FixedLeg, StaticSwap, Swap


class SwapsInForce:
    def __init__(self) -> None:
        self._static: dict[tuple[Firm | PensionFund, Firm], StaticSwap] = {}
        self._dynamic: dict[tuple[Firm | PensionFund, Firm], DynamicSwap] = {}

    @property
    def swaps(self) -> list[Swap]:
        return [*self._static.values(), *self._dynamic.values()]

    @property
    def ceded_by_funds(self) -> float:
        """The liabilities that funds have swapped, at public best estimate."""
        return sum(s.sold.exposure for s in self.swaps if isinstance(s.hedger, PensionFund))

    def static(self, hedger: Firm | PensionFund, seller: Firm) -> StaticSwap:
        """The static swap between two parties, which starts empty."""
        if (hedger, seller) not in self._static:
            self._static[hedger, seller] = StaticSwap(hedger, seller)
        return self._static[hedger, seller]

    def dynamic(self, hedger: Reinsurer, seller: Firm) -> DynamicSwap:
        if (hedger, seller) not in self._dynamic:
            self._dynamic[hedger, seller] = DynamicSwap(hedger, seller)
        return self._dynamic[hedger, seller]

    def release(self, fund: PensionFund, part: float) -> list[tuple[Firm, Cover, FixedLeg]]:
        """Take a part out of each of a fund's swaps, for another hedger to take over."""
        swaps = [swap for swap in self._static.values() if swap.hedger is fund]
        parts = [(swap.seller, *swap.split_off(part)) for swap in swaps]
        if part == 1:
            for swap in swaps:
                self._end(swap, 1.0, swap.seller)
        return parts

    def strike(self) -> None:
        """Fix this year's legs of the dynamic swaps, before its deaths are known."""
        for swap in self._dynamic.values():
            swap.strike()

    def settle(self, year: int, rate: float) -> None:
        for swap in self.swaps:
            swap.settle(year, rate)

    def reprice(self, year: int, rate: float) -> None:
        """Value every swap at a new discount rate, at the opening of a year."""
        swaps = self.swaps
        years = max((swap.leg.due.shape[1] for swap in self._static.values()), default=0)
        terms = np.arange(1, years + 1) - year
        discounts = np.where(terms > 0, (1 + rate) ** -np.maximum(terms, 0.0), 0.0)
        for swap in swaps:
            swap.reprice(discounts)

    def close_out(self, failed: Firm, shortfall: float) -> None:
        """End a failed reinsurer's or investor's swaps. Its creditors share the shortfall.

        A failed insurer's swaps go on, with the guarantor in its place.
        """
        if isinstance(failed, Insurer):
            return
        swaps = [swap for swap in self.swaps if failed in (swap.hedger, swap.seller)]
        owed = sum(max(s.sold.value * (-1 if failed is s.seller else 1), 0) for s in swaps)
        for swap in swaps:
            if isinstance(fund := swap.hedger, PensionFund):
                lost = swap.sold.exposure / fund.liabilities if fund.liabilities else 1.0
                fund.hedged = fund.hedged - lost if fund.hedged > lost + 1e-9 else 0.0
            self._end(swap, max(1 - shortfall / owed, 0) if owed else 0.0, failed)

    def _end(self, swap: Swap, recovery: float, failed: Firm) -> None:
        swap.close_out(recovery, failed)
        kept = self._static if isinstance(swap, StaticSwap) else self._dynamic
        del kept[swap.hedger, swap.seller]
