"""Pension funds, the sellers of longevity risk, and what they bring to the auction."""

import math
from typing import NamedTuple

import mesa

from agents import lawful
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Party
from agents.hedger import Hedger
from agents.selling import Seller, SellingPolicy
from longevity_common.errors import InputError


class Offer(NamedTuple):
    """Liabilities put up for auction."""

    fund: "PensionFund"
    share: float
    """The share of the whole scheme that is offered."""
    size: float
    """The liabilities offered, at public best estimate."""
    limit: float
    """The highest price that the fund accepts, per unit of size."""


class BuyIn(Offer):
    """A part that the fund insures out of its own assets. The fund goes on."""

    __slots__ = ()


class PensionFund(Seller, Hedger, Party, mesa.Agent):
    """A pension scheme's fund. It does not know its own hidden valuation.

    Decisions to override: `equity_share`, `hedge_ratio`, `sponsor_contribution`, `closes`,
    `willing_price`, `affordable_price`, `buy_in`, `offer`, `choose_swap`.
    """

    kind = "fund"

    def __init__(
        self,
        model: mesa.Model,
        sheets: FundBalanceSheets,
        policy: SellingPolicy,
        scheme: int,
        risk_aversion: float,
    ) -> None:
        mesa.Agent.__init__(self, model)
        Seller.__init__(self, sheets, policy, scheme, risk_aversion)
        self.account = sheets.accounts.item(scheme)

    @property
    def name(self) -> str:
        names = self.sheets.names
        return names[self.scheme] if names else f"Fund {self.scheme + 1}"

    @property
    def closed(self) -> bool:
        """Whether the scheme is closed to accrual. Only then does it come to market."""
        return bool(self.sheets.closed[self.scheme])

    def equity_share(self) -> float:
        """The share of its assets that it holds in equities this year."""
        return self.sheets.equity_shares.item(self.scheme)

    def hedge_ratio(self) -> float:
        """The share of its assets that moves in proportion to its liabilities as yields move."""
        return self.sheets.hedge_ratios.item(self.scheme)

    def sponsor_contribution(self) -> float:
        """What its sponsor pays at the end of the year: a share of the deficit."""
        return self.sheets.contributions.item(self.scheme)

    def closes(self, by_chance: bool) -> bool:
        """Whether an open scheme closes at the end of the year, given its draw."""
        return by_chance

    def offer(self) -> Offer | None:
        """What it brings to market when it is ready: a buy-in, all, or one of equal parts."""
        is_buy_in, *terms = self.usual_offer(self._ask("willing_price"))
        return (BuyIn if is_buy_in else Offer)(self, *map(float, terms))

    def lawful_offer(self) -> Offer | None:
        """It sells only what it has, at its true size, and pays for a buy-in out of its assets."""
        offer = self.offer()
        if offer is None:
            return None
        if not isinstance(offer, Offer) or offer.fund is not self:
            raise InputError(
                f"offer of {self.name} must be an Offer or a BuyIn of its own, or None"
            )
        share = lawful.held(self, "offer", offer.share, self.retained)
        size = self.liabilities * share / self.retained
        size = lawful.held(self, "offer", offer.size, size, least=size)
        most = self.assets / size if size and isinstance(offer, BuyIn) else math.inf
        limit = lawful.held(self, "offer", offer.limit, most, least=-math.inf)
        return type(offer)(self, share, size, limit) if size else None

    def _ask(self, decision: str, *arguments: float) -> float:
        return lawful.number(self, decision, super()._ask(decision, *arguments))
