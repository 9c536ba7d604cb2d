"""Insurers: the buyers at the auction, and the issuers of notes."""

from typing import Any, NamedTuple

from agents.firm import Firm
from agents.fund import Offer
from agents.hedger import Hedger


class Terms(NamedTuple):
    """The year's auction as one insurer sees it, per unit of public best estimate."""

    price: float
    threshold: float
    """For an informed insurer, the highest valuation at which a deal pays and can be funded."""
    mean_left: float
    """The mean valuation of the schemes that informed insurers leave."""


class Insurer(Hedger, Firm):
    """Decisions to override: `auction_capital`, `choose_swap`, `issues_note`, and a firm's."""

    guaranteed = True

    def auction_capital(self) -> float:
        """The capital that the insurer is ready to spend on new business this year."""
        return self.spendable

    def issues_note(self, freed: float, discount: float, yearly_spread: float) -> bool:
        """Issue if a year's cost of the capital freed, with any rent, covers a year's spread.

        Equation (44) of docs/model.md.
        """
        return freed * (1 / discount - 1) >= yearly_spread


class InformedInsurer(Insurer):
    """Learns a scheme's valuation at the auctions that it attends, and reserves on it."""

    kind = "informed"

    def __init__(self, *arguments: Any, weight: float, **firm: Any) -> None:
        super().__init__(*arguments, **firm)
        self.auction_weight = weight
        """Its weight in sharing out the auctions that informed insurers attend."""

    def bids(self, offer: Offer, terms: Terms, valuation: float) -> bool:
        """Whether it wants this scheme, whose hidden valuation it has learnt."""
        return valuation <= terms.threshold


class UninformedInsurer(Insurer):
    """Reserves on the mean valuation left by informed insurers, and then learns from the deaths."""

    kind = "uninformed"

    def bids(self, offer: Offer, terms: Terms) -> bool:
        """Whether it wants this scheme, which no informed insurer has taken."""
        return True


class CompetitiveFringe(UninformedInsurer):
    """Biffis and Blake's many uninformed bidders, who charge η and face no solvency rule."""

    kind = "fringe"
    supervised = False
