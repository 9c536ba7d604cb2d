"""Reinsurers: the sellers of swaps to funds and insurers, and buyers of them from investors."""

from typing import Any

from agents.accounts.book import Book
from agents.firm import Firm


class Reinsurer(Firm):
    """Sees no hidden valuation. It goes by a hedger's choice of swap, and then by the deaths.

    Decisions to override: `swap_capital`, `retrocedes`, and those of every firm.
    """

    kind = "reinsurer"

    def __init__(self, *arguments: Any, **firm: Any) -> None:
        super().__init__(*arguments, **firm)
        self.assumed = Book(owed=False)
        """The pensions on which it pays floating legs."""
        self.books.append(self.assumed)
        self.turned_away = False
        """Whether the year's swaps were more than the reinsurers had capital for."""

    def note_scarcity(self, auction_rent: float) -> None:
        full = self.turned_away and self.policy.raise_when_full
        self.scarcity_rent = max(auction_rent, self.policy.raise_above) if full else auction_rent

    def swap_capital(self) -> float:
        """The capital that it is ready to put behind new swaps."""
        return self.spendable

    def retrocedes(self, kind: str, loading: float, gain: float) -> bool:
        """Whether to take an investor's static or dynamic swap, which is worth `gain` to it."""
        return gain >= 0
