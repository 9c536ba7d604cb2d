"""Insurers: the buyers at the auction, and the issuers of notes."""

from typing import NamedTuple

from agents.firm import Firm
from agents.fund import Offer
from agents.hedger import Hedger


class Terms(NamedTuple):
    """The year's auction as one insurer sees it, per unit of public best estimate."""

    price: float
    """The price that every deal pays."""
    threshold: float
    """For an informed insurer, the highest valuation at which a deal pays and can be funded."""
    mean_left: float
    """The mean valuation of the schemes that informed insurers leave."""


class Insurer(Hedger, Firm):
    """What informed and uninformed insurers share."""

    sector = "insurers"

    def auction_capital(self) -> float:
        """Return the capital that the insurer is ready to spend on new business this year."""
        return self.spendable

    def issues_note(self, freed: float, discount: float, yearly_spread: float) -> bool:
        """Return whether to issue a note: by default, if the capital freed is worth the spread.

        Equation (44) of docs/model.md.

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
    """Its weight in sharing out the auctions that informed insurers attend."""

    def bids(self, offer: Offer, terms: Terms, valuation: float) -> bool:
        """Return whether it wants `offer` on the year's `terms`, given the hidden `valuation`."""
        return valuation <= terms.threshold


class UninformedInsurer(Insurer):
    """An insurer that reserves on the mean valuation left to it, and then learns from the deaths.

    Subclass it to override `bids`, `auction_capital`, `choose_swap`, `issues_note`, or a decision
    of every `Firm`.
    """

    kind = "uninformed"

    def bids(self, offer: Offer, terms: Terms) -> bool:
        """Return whether it wants `offer` on the year's `terms`. No informed insurer took it."""
        return True


class CompetitiveFringe(UninformedInsurer):
    """Biffis and Blake's many uninformed bidders, who charge η and face no solvency rule."""

    kind = "fringe"
    supervised = False
