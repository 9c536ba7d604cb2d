"""The agents, their balance sheets and their decisions.

Subclass an agent to change one of its decisions.
"""

from agents.accounts.balance_sheet import Position
from agents.accounts.contract import Contract
from agents.firm import Firm
from agents.fund import BuyIn, Offer, PensionFund
from agents.hedger import Outlook, Quote
from agents.insurer import InformedInsurer, TenderResult, Terms, UninformedInsurer
from agents.investor import Investor
from agents.reinsurer import Reinsurer

__all__ = [
    "BuyIn",
    "Contract",
    "Firm",
    "InformedInsurer",
    "Investor",
    "Offer",
    "Outlook",
    "PensionFund",
    "Position",
    "Quote",
    "Reinsurer",
    "TenderResult",
    "Terms",
    "UninformedInsurer",
]
