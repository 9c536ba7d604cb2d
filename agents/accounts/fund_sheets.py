"""The balance sheets and plans of all pension funds, stored as arrays with one entry per fund."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.accounts.balance_sheet import Position
from agents.accounts.holder import Party
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from longevity_common.arrays import Flags, Floats, Indices

SPONSORS_PAYMENTS = ("contribution", "refund", "top_up")


class FundTotals(NamedTuple):
    """Totals over the funds that have not been bought out."""

    assets: float
    """Their assets, with the value of their swaps."""
    uninsured: float
    bought_in: float
    """The liabilities insured by buy-ins. This and `uninsured` are at public best estimate."""

    def cost(self, price: float) -> float:
        """Return the cost of insuring all their pensions at this price."""
        return price * (self.uninsured + self.bought_in)

    def funding(self, price: float = 1.0) -> float:
        """Return their assets and buy-in policies, over the cost of buyout at this price."""
        cost = self.cost(price)
        return (self.assets + price * self.bought_in) / cost if cost > 0 else math.nan


class FundBalanceSheets:
    """The funds' balance sheets, as arrays indexed by scheme so that all funds update at once.

    The table of schemes may end with insurers' opening annuities, which no fund holds.
    """

    def __init__(self, industry: Industry) -> None:
        self.industry, self.ledger = industry, industry.ledger
        self.names: dict[int, str] = {}
        """The names of the funds that the user listed or added, by scheme."""
        self.accounts: Indices = np.empty(0, dtype=np.intp)
        self.retained: Floats = np.empty(0)
        """The share of each scheme that its fund has not sold."""
        self.bought_in: Floats = np.empty(0)
        """The share of each scheme that its fund has insured, and still holds as a policy."""
        self.hedgers: dict[int, Party] = {}
        """The funds that hold swaps, by scheme."""
        self.swap_credits: Floats = np.empty(0)
        """The loading on a fund's swaps that a buyer of the scheme would take over."""
        self.selling: Flags = np.empty(0, dtype=bool)
        """Whether each fund is part of the way through a buyout."""
        self.closed: Flags = np.empty(0, dtype=bool)
        self.members: Floats = np.empty(0)
        """Each scheme's members at the opening; NaN where liabilities are stylised."""
        self.appetites: Floats = np.empty(0)
        """Each sponsor's appetite a, from 0 to 1, for running on to earn the return above gilts."""
        self.holding_back: list[int] = []
        """The schemes whose funds were ready this year, but chose to make no offer."""
        self.open_year()
        self.equity_shares: Floats = np.empty(0)
        self.hedge_ratios: Floats = np.empty(0)
        self.contributions: Floats = np.empty(0)
        """Each sponsor's contribution this year. The scenario's rules set this array, and also
        `equity_shares` and `hedge_ratios`."""
        self.last_price = 1.0
        self.policy: Any = None
        """The `SellingPolicy` that all funds share."""

    def open_year(self) -> None:
        self.paid_by_sponsors = {name: np.zeros(len(self.retained)) for name in SPONSORS_PAYMENTS}

    @property
    def assets(self) -> Floats:
        return self.ledger.balances[self.accounts]

    @property
    def liabilities(self) -> Floats:
        return self.retained * self.industry.basis.schemes.value[: len(self.retained)]

    @property
    def net_liabilities(self) -> Floats:
        """Each fund's liabilities, less the value of its swaps."""
        return self.liabilities - self.swaps(slice(None))[0]

    def swaps(self, schemes: Any) -> tuple[Any, Any]:
        """Return the value of the swaps and the liabilities swapped, for one or many schemes."""
        if isinstance(schemes, int):
            fund = self.hedgers.get(schemes)
            position = self.industry.position(fund) if fund else Position()
            return position.value, -position.exposure
        columns = np.zeros((2, len(self.retained)))
        if self.hedgers:
            columns.T[list(self.hedgers)] = [self.swaps(scheme) for scheme in self.hedgers]
        return columns[0, schemes], columns[1, schemes]

    def swap_proceeds(self, schemes: Any) -> Any:
        """Return what a buyer of the whole scheme would pay the fund for its swaps."""
        value, swapped = self.swaps(schemes)
        return value + swapped * self.swap_credits[schemes]

    def wealth(self) -> float:
        """Return all funds' assets, with the value of their contracts."""
        return float(self.assets.sum() + sum(self.swaps(scheme)[0] for scheme in self.hedgers))

    def totals(self) -> FundTotals:
        bought_in = self.bought_in @ self.industry.basis.schemes.value[: len(self.bought_in)]
        return FundTotals(self.wealth(), float(self.liabilities.sum()), float(bought_in))

    def enrol(self, assets: Floats, closed: Flags, names: Sequence[str]) -> None:
        """Open balance sheets for new funds. `names` belong to the last `len(names)` of them."""
        self.names |= enumerate(names, len(self.retained) + len(assets) - len(names))
        self.accounts = np.append(self.accounts, self.ledger.open(assets, Outside.SPONSORS))
        self.retained = np.append(self.retained, np.ones(len(assets)))
        self.bought_in = np.append(self.bought_in, np.zeros(len(assets)))
        self.swap_credits = np.append(self.swap_credits, np.zeros(len(assets)))
        self.selling = np.append(self.selling, np.zeros(len(assets), dtype=bool))
        self.closed = np.append(self.closed, closed)

    def earn(self, returns: Floats) -> None:
        self.receive(Outside.ASSET_RETURNS, self.assets * returns)

    def pay_pensions(self) -> None:
        """Pay the pensions of the year just ended. Sponsors pay what the assets cannot."""
        paid = self.industry.basis.schemes.paid[: len(self.retained)]
        self.receive(Outside.MEMBERS, -self.retained * paid)
        self.from_sponsors("contribution", np.maximum(-self.assets, 0.0))

    def receive(self, payer: Outside, amounts: Floats) -> None:
        self.ledger.pay_each(payer, self.accounts, amounts)

    def from_sponsors(self, purpose: str, amounts: Floats, schemes: Any = slice(None)) -> None:
        """Take payments from sponsors and record their purpose. A negative amount is a refund."""
        self.ledger.pay_each(Outside.SPONSORS, self.accounts[schemes], amounts)
        self.paid_by_sponsors[purpose][schemes] += amounts

    def sell(
        self, schemes: Indices, shares: Floats, buy_ins: Flags, premiums: Floats, buyers: Indices
    ) -> None:
        """Sell these shares of schemes, and pay the premiums to the buyers.

        In a buyout, the fund pays from the assets that back the share sold, and its sponsor pays
        any shortfall.

        `buyers` has the account of each share's buyer.
        """
        accounts, parts = self.accounts[schemes], shares / self.retained[schemes]
        # When a fund sells its last part, the payment for its swaps goes to the sponsor, so it is
        # not available for the premium.
        available = self.ledger.balances[accounts] + (parts < 1) * self.swap_proceeds(schemes)
        shortfalls = premiums - parts * available
        # A surplus stays in the fund until its last part is sold, and then goes to the sponsor.
        top_ups = np.where(parts == 1, shortfalls, np.maximum(shortfalls, 0))
        self.from_sponsors("top_up", np.where(buy_ins & (parts < 1), 0, top_ups), schemes)
        self.ledger.transfer(accounts, buyers, premiums)
        self.retained[schemes] -= shares
        self.bought_in[schemes] = (self.bought_in[schemes] + buy_ins * shares) * (parts < 1)
        self.selling[schemes] = ~buy_ins
