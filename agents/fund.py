"""Pension funds: the sellers of longevity risk."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import mesa
import numpy as np

from agents.hedger import Hedger
from agents.ledger import Floats, Indices, Ledger, Outside
from agents.schemes import SchemeTable


class Register:
    """The funds' balance sheets in columns, by scheme, so that a year settles in a few steps."""

    def __init__(self, ledger: Ledger, table: SchemeTable) -> None:
        self.ledger = ledger
        self.table = table
        self.accounts: Indices = np.empty(0, dtype=np.intp)
        self.retained: Floats = np.empty(0)
        """The share of each scheme that its fund has not sold."""

    @property
    def liabilities(self) -> Floats:
        return self.retained * self.table.value

    def enrol(self, assets: Floats) -> None:
        self.accounts = np.concatenate([self.accounts, self.ledger.open(assets, Outside.SPONSORS)])
        self.retained = np.concatenate([self.retained, np.ones(len(assets))])

    def settle(self, table: SchemeTable, returns: Floats) -> None:
        """Earn the year's returns and pay its pensions."""
        self.table = table
        ledger, accounts = self.ledger, self.accounts
        ledger.pay_each(Outside.ASSET_RETURNS, accounts, ledger.balances[accounts] * returns)
        ledger.pay_each(Outside.MEMBERS, accounts, -self.retained * table.paid)

    def call_sponsors(self) -> None:
        """Sponsors pay what the assets could not."""
        overdrafts = np.maximum(-self.ledger.balances[self.accounts], 0)
        self.ledger.pay_each(Outside.SPONSORS, self.accounts, overdrafts)


@dataclass(frozen=True)
class SellingPolicy:
    """What all funds have in common. Costs and top-ups are per unit of best estimate."""

    running_costs: float
    top_up: float
    largest_deal: float
    always_sell: bool


class Offer(NamedTuple):
    """Liabilities put up for auction."""

    fund: "PensionFund"
    share: float
    """Of the whole scheme."""
    size: float
    """At public best estimate."""
    limit: float
    """The highest price that the fund accepts, per unit of size."""


class PensionFund(Hedger, mesa.Agent):
    """A closed scheme. It does not know its own hidden valuation.

    Decisions to override: `willing_price`, `affordable_price`, `offer`, `choose_swap`.
    """

    kind = "fund"
    hedged = 0.0
    """The share of its liabilities that swaps cover."""
    swap_credit = 0.0
    """The loading on those swaps that a buyer of the scheme would take over."""

    def __init__(
        self,
        model: mesa.Model,
        register: Register,
        policy: SellingPolicy,
        scheme: int,
        risk_aversion: float,
    ) -> None:
        super().__init__(model)
        self.register = register
        self.policy = policy
        self.scheme = scheme
        self.risk_aversion = risk_aversion

    @property
    def name(self) -> str:
        return f"Fund {self.scheme + 1}"

    @property
    def account(self) -> int:
        return self.register.accounts.item(self.scheme)

    @property
    def assets(self) -> float:
        return self.register.ledger.balance(self.account)

    @property
    def retained(self) -> float:
        """The share of its scheme that the fund has not sold."""
        return self.register.retained.item(self.scheme)

    @property
    def liabilities(self) -> float:
        """At public best estimate."""
        return self.retained * self.register.table.value.item(self.scheme)

    @property
    def risk_premium(self) -> float:
        """What it is worth, per unit, to shed the trend risk and noise that it has not hedged."""
        table, scheme = self.register.table, self.scheme
        variance = table.trend_life.item(scheme) ** 2 + table.noise_life.item(scheme)
        return (
            self.risk_aversion / 2 * variance * ((1 - self.hedged) / table.value.item(scheme)) ** 2
        )

    def willing_price(self) -> float:
        """What a buyout is worth to the fund, per unit of best estimate."""
        return 1 + self.risk_premium + self.policy.running_costs + self.hedged * self.swap_credit

    def affordable_price(self) -> float:
        """What its assets and its sponsor can pay, per unit of best estimate."""
        return self.assets / self.liabilities + self.policy.top_up

    def offer(self) -> Offer | None:
        """What the fund brings to market in a year when it is ready: all, or one of equal parts."""
        liabilities = self.liabilities
        parts = max(math.ceil(liabilities / self.policy.largest_deal), 1)
        limit = math.inf
        if not self.policy.always_sell:
            limit = min(self.willing_price(), self.affordable_price())
        return Offer(self, self.retained / parts, liabilities / parts, limit)

    def sell(self, offer: Offer, price: float, buyer_account: int) -> None:
        """Pay the premium from the assets behind this part, and from the sponsor if need be."""
        ledger, account = self.register.ledger, self.account
        premium, part = price * offer.size, offer.share / self.retained
        shortfall = premium - part * self.assets
        # A surplus stays in the fund until its last part is sold, and then goes to the sponsor.
        ledger.pay(Outside.SPONSORS, account, shortfall if part == 1 else max(shortfall, 0))
        ledger.pay(account, buyer_account, premium)
        self.register.retained[self.scheme] -= offer.share
        if part == 1:
            self.remove()
