"""Who owns what, and what each decides. Subclass an agent to change one of its decisions."""

from agents.fund import BuyIn, Offer, PensionFund
from agents.hedger import Outlook, Quote
from agents.insurer import InformedInsurer, Terms, UninformedInsurer
from agents.investor import Investor
from agents.reinsurer import Reinsurer

__all__ = [
    "BuyIn",
    "InformedInsurer",
    "Investor",
    "Offer",
    "Outlook",
    "PensionFund",
    "Quote",
    "Reinsurer",
    "Terms",
    "UninformedInsurer",
]
