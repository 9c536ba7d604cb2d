"""Insurers: the buyers at the auction, and the issuers of notes."""

from collections.abc import Callable
from typing import NamedTuple

from agents.firm import Firm
from agents.fund import Offer
from agents.hedger import Hedger


class Terms(NamedTuple):
    """The year's auction as one insurer sees it, per unit of public best estimate."""

    price: float
    """The base price, on top of which insurers quote."""
    threshold: float
    """For an informed insurer, the highest valuation at which a deal pays and can be funded."""
    mean_left: float
    """The mean valuation of the schemes that informed insurers do not buy."""


class TenderTerms(Terms):
    """The `Terms` of one tender, which are passed to `UninformedInsurer.quote`."""

    highest_quote: float
    """What a bidder with the highest possible cost would quote."""
    equilibrium_quote: Callable[[float, float, int], float]


class TenderResult(NamedTuple):
    """The result that an insurer is told after a tender in which it quoted. Prices are per unit."""

    offer: Offer
    """The offer that was tendered."""
    terms: TenderTerms
    """The terms that were passed to the insurer's `quote` method."""
    cost: float
    """Its own break-even price."""
    quote: float
    """Its own quote."""
    best_rival: float | None
    """The lowest of the other quotes, or None if there were none."""
    price: float | None
    """The price of the deal, or None if the fund would not pay the best quote."""
    won: bool
    """Whether the insurer bought the scheme. Even the best quote loses if an informed insurer
    matches it."""


class Insurer(Hedger, Firm):
    """The base class of informed and uninformed insurers."""

    sector = "insurers"

    def auction_capital(self) -> float:
        """Return the capital that the insurer is ready to spend on new business this year."""
        return self.spendable

    def issues_note(self, freed: float, discount: float, yearly_spread: float) -> bool:
        """Return whether to issue a note: by default, if the capital freed is worth the spread.

        Equation (45) of docs/model.md.

        Args:
            freed: The capital that the note would free.
            discount: The insurer's yearly discount factor on capital, with any scarcity rent.
            yearly_spread: What investors would be paid each year, in money.
        """
        return freed * (1 / discount - 1) >= yearly_spread


class InformedInsurer(Insurer):
    """An insurer that learns each scheme's hidden valuation at the auctions that it attends.

    Subclass it to override `bids`, `auction_capital`, `choose_swap`, `issues_note`, or a decision
    of every `Firm`.
    """

    kind, informed = "informed", True
    auction_weight = 1.0
    """The insurer's weight when the auctions that informed insurers attend are divided among
    them."""

    def bids(self, offer: Offer, terms: Terms, valuation: float) -> bool:
        """Return whether it wants `offer` on the year's `terms`, given the hidden `valuation`."""
        return valuation <= terms.threshold


class UninformedInsurer(Insurer):
    """An insurer that cannot see a scheme's hidden valuation.

    It reserves at the mean valuation of the schemes that informed insurers do not buy, and then
    updates that estimate from each scheme's deaths.

    Subclass it to override `bids`, `quote`, `hears`, `auction_capital`, `choose_swap`,
    `issues_note`, or a decision of every `Firm`.
    """

    kind = "uninformed"

    def bids(self, offer: Offer, terms: Terms) -> bool:
        """Return whether it wants `offer` on the year's `terms`, and so may quote for it."""
        return True

    def quote(self, offer: Offer, terms: TenderTerms, cost: float, rivals: int) -> float | None:
        """Return its price for a deal, or None to withdraw. By default, Vickrey's equilibrium.

        Args:
            offer: What the fund offers.
            terms: The year's terms, with the `highest_quote` expected in this tender.
            cost: The price at which this insurer breaks even on this deal. Rivals do not know it.
            rivals: How many others quote. If one withdraws, the rest are asked again.
        """
        return terms.equilibrium_quote(cost, terms.highest_quote, rivals + 1)

    def hears(self, result: TenderResult) -> None:
        """Receive the `result` of a tender in which the insurer quoted. By default, ignore it."""


class CompetitiveFringe(UninformedInsurer):
    """Biffis and Blake's many uninformed bidders, who charge η and face no solvency rule."""

    kind = "fringe"
    supervised = False
