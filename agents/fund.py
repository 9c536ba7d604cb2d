"""Pension funds, which sell longevity risk, and the offers that they make at the auction."""

import math
from functools import cached_property
from typing import NamedTuple

import mesa
import numpy as np

from agents import validation
from agents.accounts.book import NEGLIGIBLE, Book, Lots
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Party
from agents.hedger import Hedger
from agents.selling import Seller
from longevity_common.errors import InputError


class Offer(NamedTuple):
    """Liabilities put up for auction."""

    fund: "PensionFund"
    """The fund that makes the offer."""
    share: float
    """The share of the whole scheme that is offered."""
    size: float
    """The liabilities offered, at public best estimate."""
    limit: float
    """The highest price that the fund accepts, per unit of size."""


class BuyIn(Offer):
    """An `Offer` to insure part of a scheme. The fund pays from its assets and holds the policy."""

    __slots__ = ()


class PensionFund(Seller, Hedger, Party, mesa.Agent):
    """A pension scheme's fund. It does not know its own hidden valuation.

    Subclass it to override `equity_share`, `hedge_ratio`, `sponsor_contribution`, `closes`,
    `willing_price`, `affordable_price`, `buy_in`, `offer`, `choose_swap`.
    """

    kind, sector = "fund", "funds"

    def __init__(
        self, model: mesa.Model, sheets: FundBalanceSheets, scheme: int, risk_aversion: float
    ) -> None:
        mesa.Agent.__init__(self, model)
        Seller.__init__(self, sheets, scheme, risk_aversion)
        self.account = sheets.accounts.item(scheme)

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        """The name that the user gave it, or else its number, as in "Fund 12"."""
        return self.sheets.names.get(self.scheme, f"Fund {self.scheme + 1}")

    @property
    def closed(self) -> bool:
        """Whether the scheme is closed to accrual. Only then does it come to market."""
        return bool(self.sheets.closed[self.scheme])

    def unhedged(self) -> list[Lots]:
        """Return the pensions that no contract covers, as a list of at most one `Lots`."""
        share, table = self.retained * (1 - self.hedged), self.sheets.industry.basis.schemes
        if share <= NEGLIGIBLE:
            return []
        return [Book(owed=False).add(table, np.array([self.scheme]), np.array([share]), 1.0, 0.0)]

    def note_hedge(self) -> None:
        self.sheets.hedgers[self.scheme] = self

    def hedge_ratio(self) -> float:
        """Return the share of its assets that follows its liabilities as yields move."""
        return self.sheets.hedge_ratios.item(self.scheme)

    def sponsor_contribution(self) -> float:
        """Return what its sponsor pays at the year's end: by default, a share of the deficit."""
        return self.sheets.contributions.item(self.scheme)

    def closes(self, by_chance: bool) -> bool:
        """Return whether an open scheme closes this year. `by_chance` is its random draw."""
        return by_chance

    def offer(self) -> Offer | None:
        """Return the fund's offer in a year when it is ready to sell.

        The result is a `BuyIn`, an `Offer` of all or part of the scheme, or None for no offer.
        """
        is_buy_in, *terms = self.usual_offer(self._call_decision("willing_price"))
        return (BuyIn if is_buy_in else Offer)(self, *map(float, terms))

    def validated_offer(self) -> Offer | None:
        """Return the result of `offer`, capped at the share of the scheme that is still unsold.

        For a buy-in, the price limit is also capped at what the fund's assets can pay.
        """
        offer = self.offer()
        if offer is None:
            return None
        if not isinstance(offer, Offer) or offer.fund is not self:
            raise InputError(
                f"offer of {self.name} must be an Offer or a BuyIn for that same fund, or None"
            )
        share = validation.clamp(self, "offer", offer.share, self.retained)
        size = self.liabilities * share / self.retained
        size = validation.clamp(self, "offer", offer.size, size, least=size)
        most = self.assets / size if size and isinstance(offer, BuyIn) else math.inf
        limit = validation.clamp(self, "offer", offer.limit, most, least=-math.inf)
        return type(offer)(self, share, size, limit) if size else None

    def _call_decision(self, decision: str, *arguments: float) -> float:
        return validation.number(self, decision, super()._call_decision(decision, *arguments))
