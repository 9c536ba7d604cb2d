"""Reinsurers, which sell swaps to funds and insurers, and buy swaps from investors."""

from typing import Any

from agents.accounts.book import Book
from agents.firm import Firm


class Reinsurer(Firm):
    """A seller of swaps. It infers valuations from hedgers' choices, and then from the deaths.

    Subclass it to override `swap_capital`, `retrocedes`, or a decision of every `Firm`.
    """

    kind = "reinsurer"

    def __init__(self, *arguments: Any, **firm: Any) -> None:
        super().__init__(*arguments, **firm)
        self.assumed = Book(owed=False)
        """The pensions on which the reinsurer pays the floating leg of a swap."""
        self.books.append(self.assumed)
        self.turned_away = False
        """Whether hedgers asked for more swaps this year than the reinsurers had capital for."""
        self.was_asked = True
        """Whether any hedger came for a swap this year. If not, more capital would earn nothing."""

    def note_scarcity(self, auction_rent: float) -> None:
        auction_rent *= self.was_asked
        full = self.turned_away and self.policy.raise_when_full
        self.scarcity_rent = max(auction_rent, self.policy.raise_above) if full else auction_rent

    def swap_capital(self) -> float:
        """Return the capital that it is ready to put behind new swaps."""
        return self.spendable

    def retrocedes(self, kind: str, loading: float, gain: float) -> bool:
        """Return whether to buy an investor's swap.

        Args:
            kind: "static" or "dynamic".
            loading: What the investor charges, per unit of best estimate.
            gain: What the swap is worth to the reinsurer, after that charge.
        """
        return gain >= 0
