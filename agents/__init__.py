"""Who owns what, and what each decides. Subclass an agent to change one of its decisions."""

from agents.fund import Offer, PensionFund
from agents.insurer import InformedInsurer, Terms, UninformedInsurer
from agents.investor import Investor

__all__ = ["InformedInsurer", "Investor", "Offer", "PensionFund", "Terms", "UninformedInsurer"]
