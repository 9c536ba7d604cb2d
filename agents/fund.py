"""Pension funds: the sellers of longevity risk."""

import math
from dataclasses import dataclass

import mesa
import numpy as np

from agents.balance_sheet import ROUNDING
from agents.fund_sheets import FundBalanceSheets
from agents.hedger import Hedger
from agents.offer import BuyIn, Offer
from longevity_common.arrays import Floats

# Shares of a fund's liabilities. A smaller buy-in is not worth its trouble, and about half of a
# scheme belongs to members who have yet to retire.
LEAST_BUY_IN, MOST_BUY_IN = 0.2, 0.5


@dataclass(frozen=True)
class SellingPolicy:
    """What all funds have in common. Costs and top-ups are per unit of best estimate."""

    running_costs: float
    top_up: float
    largest_deal: float
    always_sell: bool
    buy_in_funding: float | None
    """φ, the funding level that a buy-in leaves to the rest; None where there are no buy-ins."""

    def parts(self, liabilities: float | Floats) -> Floats:
        """The fewest equal parts in which these liabilities can be sold."""
        return np.maximum(np.ceil(liabilities / self.largest_deal * (1 - ROUNDING)), 1)


class PensionFund(Hedger, mesa.Agent):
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
        super().__init__(model)
        self.sheets = sheets
        self.policy = policy
        self.scheme = scheme
        self.account: int = sheets.accounts.item(scheme)
        self.risk_aversion = risk_aversion

    @property
    def name(self) -> str:
        names = self.sheets.names
        return names[self.scheme] if names else f"Fund {self.scheme + 1}"

    @property
    def assets(self) -> float:
        return self.sheets.ledger.balances.item(self.account)

    @property
    def retained(self) -> float:
        """The share of its scheme that the fund has not sold."""
        return self.sheets.retained.item(self.scheme)

    @property
    def liabilities(self) -> float:
        """The pensions that the fund has not sold, at public best estimate."""
        return self.sheets.liabilities.item(self.scheme)

    @property
    def hedged(self) -> float:
        """The share of its liabilities that swaps cover."""
        return self.sheets.hedged.item(self.scheme)

    @hedged.setter
    def hedged(self, share: float) -> None:
        self.sheets.hedged[self.scheme] = share

    @property
    def swap_credit(self) -> float:
        """The loading on those swaps that a buyer of the scheme would take over."""
        return self.sheets.swap_credits.item(self.scheme)

    @swap_credit.setter
    def swap_credit(self, loading: float) -> None:
        self.sheets.swap_credits[self.scheme] = loading

    @property
    def risk_premium(self) -> float:
        """What it is worth, per unit, to shed the trend risk and noise that it has not hedged."""
        table, scheme = self.sheets.table, self.scheme
        variance = table.trend_life.item(scheme) ** 2 + table.noise_life.item(scheme)
        return self.risk_aversion / 2 * variance * ((1 - self.hedged) / self._whole_value) ** 2

    @property
    def _whole_value(self) -> float:
        return self.sheets.table.value.item(self.scheme) or 1.0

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

    def willing_price(self) -> float:
        """What a buyout is worth to the fund, per unit of best estimate.

        It cannot earn the insurers' spread, so the pensions cost it more than their best estimate.

        Equation (18) of docs/model.md.
        """
        own_cost = self.sheets.table.value_at_rate.item(self.scheme) / self._whole_value
        savings = self.policy.running_costs + self.hedged * self.swap_credit
        return own_cost + self.risk_premium + savings

    def affordable_price(self) -> float:
        """What its assets and its sponsor can pay, per unit of best estimate.

        Equation (19) of docs/model.md.
        """
        sheets = self.sheets
        assets = sheets.ledger.balances.item(self.account)
        return assets / sheets.liabilities.item(self.scheme) + self.policy.top_up

    def buy_in(self, price: float) -> float:
        """The liabilities that it would insure at about this price; 0 for no buy-in.

        If it cannot afford a buyout, it insures the part that leaves the rest funded to φ.

        Equation (20) of docs/model.md.
        """
        floor = self.policy.buy_in_funding
        if floor is None or self.affordable_price() >= price:
            return 0.0
        liabilities = self.liabilities
        part = (self.assets - floor * liabilities) / (price - floor)
        if part < LEAST_BUY_IN * liabilities:
            return 0.0
        return min(part, MOST_BUY_IN * liabilities, self.policy.largest_deal)

    def offer(self) -> Offer | None:
        """What it brings to market when it is ready: a buy-in, all, or one of equal parts."""
        retained, liabilities, policy = self.retained, self.liabilities, self.policy
        if (size := self.buy_in(self.sheets.last_price)) > 0:
            size = min(size, liabilities)
            limit = min(self.willing_price(), self.assets / size)
            return BuyIn(self, retained * (size / liabilities), size, limit)
        parts = int(policy.parts(liabilities))
        limit = math.inf
        if not policy.always_sell:
            limit = min(self.willing_price(), self.affordable_price())
        return Offer(self, retained / parts, liabilities / parts, limit)
