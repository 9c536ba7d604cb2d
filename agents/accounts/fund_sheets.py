"""All funds' balance sheets and plans, in columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from agents.accounts.balance_sheet import Position
from agents.accounts.holder import Party
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from longevity_common.arrays import Flags, Floats, Indices


class FundTotals(NamedTuple):
    """Totals over the funds that have not been bought out."""

    assets: float
    uninsured: float
    bought_in: float
    """Liabilities, like `uninsured`, at public best estimate."""


class FundBalanceSheets:
    """The funds' balance sheets in columns, by scheme, so that a year settles in a few steps.

    The table of schemes may end with insurers' opening annuities, which no fund holds.
    """

    def __init__(self, industry: Industry) -> None:
        self.industry, self.ledger = industry, industry.ledger
        self.names: list[str] = []
        """Empty, unless the user listed the schemes."""
        self.accounts: Indices = np.empty(0, dtype=np.intp)
        self.retained: Floats = np.empty(0)
        """The share of each scheme that its fund has not sold."""
        self.bought_in: Floats = np.empty(0)
        """The share that it has insured, and still holds as a policy."""
        self.hedgers: dict[int, Party] = {}
        """The funds that have bought a swap, by scheme."""
        self.has_swapped: Flags = np.empty(0, dtype=bool)
        self.swap_credits: Floats = np.empty(0)
        """The loading on a fund's swaps that a buyer of the scheme would take over."""
        self.selling: Flags = np.empty(0, dtype=bool)
        """Whether it is part of the way through a buyout."""
        self.closed: Flags = np.empty(0, dtype=bool)
        self.equity_shares: Floats = np.empty(0)
        self.hedge_ratios: Floats = np.empty(0)
        self.contributions: Floats = np.empty(0)
        """What the scenario's rules have each fund hold, and each sponsor pay, this year."""
        self.last_price = 1.0

    @property
    def assets(self) -> Floats:
        return self.ledger.balances[self.accounts]

    @property
    def liabilities(self) -> Floats:
        return self.retained * self.industry.basis.schemes.value[: len(self.retained)]

    def swaps(self, schemes: Any) -> Position:
        """A fund's swaps together or, for an array of schemes, the same in columns."""
        if not np.ndim(schemes):
            fund = self.hedgers.get(schemes)
            return self.industry.position(fund) if fund else Position()
        columns = np.zeros((len(Position._fields), len(schemes)))
        for place in self.has_swapped[schemes].nonzero()[0].tolist():
            columns[:, place] = self.swaps(schemes[place])
        return Position(*columns)

    def totals(self) -> FundTotals:
        bought_in = self.bought_in @ self.industry.basis.schemes.value[: len(self.bought_in)]
        return FundTotals(float(self.assets.sum()), float(self.liabilities.sum()), float(bought_in))

    def enrol(self, assets: Floats, closed: Flags, names: Sequence[str]) -> None:
        self.names += names
        self.accounts = np.append(self.accounts, self.ledger.open(assets, Outside.SPONSORS))
        self.retained = np.append(self.retained, np.ones(len(assets)))
        self.bought_in = np.append(self.bought_in, np.zeros(len(assets)))
        self.swap_credits = np.append(self.swap_credits, np.zeros(len(assets)))
        self.selling = np.append(self.selling, np.zeros(len(assets), dtype=bool))
        self.has_swapped = np.append(self.has_swapped, np.zeros(len(assets), dtype=bool))
        self.closed = np.append(self.closed, closed)

    def earn(self, returns: Floats) -> None:
        self.receive(Outside.ASSET_RETURNS, self.assets * returns)

    def pay_pensions(self) -> None:
        """Pay those of the year just ended. Sponsors pay what the assets cannot."""
        paid = self.industry.basis.schemes.paid[: len(self.retained)]
        self.receive(Outside.MEMBERS, -self.retained * paid)
        self.receive(Outside.SPONSORS, np.maximum(-self.assets, 0.0))

    def receive(self, payer: Outside, amounts: Floats) -> None:
        self.ledger.pay_each(payer, self.accounts, amounts)

    def sell(
        self, schemes: Indices, shares: Floats, buy_ins: Flags, premiums: Floats, buyers: Indices
    ) -> None:
        """For a buyout, a fund pays from the assets behind it, and its sponsor pays the rest.

        `buyers` has the account of each share's buyer.
        """
        accounts, parts = self.accounts[schemes], shares / self.retained[schemes]
        shortfalls = premiums - parts * self.ledger.balances[accounts]
        # A surplus stays in the fund until its last part is sold, and then goes to the sponsor.
        top_ups = np.where(parts == 1, shortfalls, np.maximum(shortfalls, 0))
        self.ledger.pay_each(
            Outside.SPONSORS, accounts, np.where(buy_ins & (parts < 1), 0, top_ups)
        )
        self.ledger.transfer(accounts, buyers, premiums)
        self.retained[schemes] -= shares
        self.bought_in[schemes] = (self.bought_in[schemes] + buy_ins * shares) * (parts < 1)
        self.selling[schemes] = ~buy_ins
