"""Pension funds: the sellers of longevity risk."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import mesa
import numpy as np

from agents.hedger import Hedger
from agents.ledger import Floats, Indices, Ledger, Outside
from agents.schemes import SchemeTable


class Register:
    """The funds' balance sheets in columns, by scheme, so that a year settles in a few steps.

    The table may end with insurers' opening annuities, which no fund holds.
    """

    def __init__(self, ledger: Ledger, table: SchemeTable) -> None:
        self.ledger = ledger
        self.publish(table)
        self.names: list[str] = []
        """Empty, unless the user listed the schemes."""
        self.accounts: Indices = np.empty(0, dtype=np.intp)
        self.retained: Floats = np.empty(0)
        """The share of each scheme that its fund has not sold."""

    @property
    def liabilities(self) -> Floats:
        return self.retained * self.table.value[: len(self.retained)]

    def publish(self, table: SchemeTable) -> None:
        self.table = table
        variances = table.trend_life**2 + table.noise_life
        self.variances: Floats = variances / np.maximum(table.value**2, 1e-300)
        """Of each scheme's value, per unit of it."""

    def enrol(self, assets: Floats, names: Sequence[str]) -> None:
        self.names += names
        self.accounts = np.concatenate([self.accounts, self.ledger.open(assets, Outside.SPONSORS)])
        self.retained = np.concatenate([self.retained, np.ones(len(assets))])

    def settle(self, table: SchemeTable, returns: Floats) -> None:
        """Earn the year's returns and pay its pensions."""
        self.publish(table)
        ledger, accounts = self.ledger, self.accounts
        ledger.pay_each(Outside.ASSET_RETURNS, accounts, ledger.balances[accounts] * returns)
        ledger.pay_each(Outside.MEMBERS, accounts, -self.retained * table.paid[: len(accounts)])

    def sell(self, offers: Sequence["Offer"], price: float, buyer_account: int) -> None:
        """Each fund pays from the assets behind the part sold, and its sponsor pays the rest."""
        funds, shares, sizes, _ = zip(*offers, strict=True)
        schemes = np.array([fund.scheme for fund in funds])
        accounts, premiums = self.accounts[schemes], price * np.array(sizes)
        parts = shares / self.retained[schemes]
        shortfalls = premiums - parts * self.ledger.balances[accounts]
        # A surplus stays in the fund until its last part is sold, and then goes to the sponsor.
        top_ups = np.where(parts == 1, shortfalls, np.maximum(shortfalls, 0))
        self.ledger.pay_each(Outside.SPONSORS, accounts, top_ups)
        self.ledger.pay_each(buyer_account, accounts, -premiums)
        self.retained[schemes] -= shares
        for fund in compress(funds, parts == 1):
            fund.remove()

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
        self.account: int = register.accounts.item(scheme)
        self.risk_aversion = risk_aversion

    @property
    def name(self) -> str:
        names = self.register.names
        return names[self.scheme] if names else f"Fund {self.scheme + 1}"

    @property
    def assets(self) -> float:
        return self.register.ledger.balances.item(self.account)

    @property
    def retained(self) -> float:
        """The share of its scheme that the fund has not sold."""
        return self.register.retained.item(self.scheme)

    @property
    def liabilities(self) -> float:
        """At public best estimate."""
        register = self.register
        return register.retained.item(self.scheme) * register.table.value.item(self.scheme)

    @property
    def risk_premium(self) -> float:
        """What it is worth, per unit, to shed the trend risk and noise that it has not hedged."""
        bare = 1 - self.hedged
        return self.risk_aversion / 2 * self.register.variances.item(self.scheme) * bare * bare

    def willing_price(self) -> float:
        """What a buyout is worth to the fund, per unit of best estimate.

        It cannot earn the insurers' spread, so the pensions cost it more than their best estimate.
        """
        table, scheme = self.register.table, self.scheme
        own_cost = table.value_at_rate.item(scheme) / (table.value.item(scheme) or 1.0)
        savings = self.policy.running_costs + self.hedged * self.swap_credit
        return own_cost + self.risk_premium + savings

    def affordable_price(self) -> float:
        """What its assets and its sponsor can pay, per unit of best estimate."""
        return self.assets / self.liabilities + self.policy.top_up

    def offer(self) -> Offer | None:
        """What the fund brings to market in a year when it is ready: all, or one of equal parts."""
        retained, policy = self.retained, self.policy
        liabilities = retained * self.register.table.value.item(self.scheme)
        parts = math.ceil(liabilities / policy.largest_deal) or 1
        limit = math.inf
        if not policy.always_sell:
            limit = min(self.willing_price(), self.affordable_price())
        return Offer(self, retained / parts, liabilities / parts, limit)
