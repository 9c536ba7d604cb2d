"""All funds' balance sheets and plans, in columns."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from agents.ledger import Ledger, Outside
from agents.offer import Offers
from agents.valuations import SchemeTable
from longevity_common.arrays import Flags, Floats, Indices


class Holdings(NamedTuple):
    """Totals over the funds that have not been bought out."""

    assets: float
    uninsured: float
    bought_in: float
    """Liabilities, like `uninsured`, at public best estimate."""


class FundBalanceSheets:
    """The funds' balance sheets in columns, by scheme, so that a year settles in a few steps.

    The table may end with insurers' opening annuities, which no fund holds.
    """

    def __init__(self, ledger: Ledger, table: SchemeTable) -> None:
        self.ledger = ledger
        self.names: list[str] = []
        """Empty, unless the user listed the schemes."""
        self.accounts: Indices = np.empty(0, dtype=np.intp)
        self._all_accounts: Indices | slice = self.accounts
        """The same, as a slice where they lie in one run. That is several times quicker."""
        self.retained: Floats = np.empty(0)
        """The share of each scheme that its fund has not sold."""
        self.bought_in: Floats = np.empty(0)
        """The share that it has insured, and still holds as a policy."""
        self.hedged: Floats = np.empty(0)
        self.swap_credits: Floats = np.empty(0)
        """Each fund's `hedged` and `swap_credit`."""
        self.selling: Flags = np.empty(0, dtype=bool)
        """Whether it is part of the way through a buyout."""
        self.closed: Flags = np.empty(0, dtype=bool)
        self.equity_shares: Floats = np.empty(0)
        self.hedge_ratios: Floats = np.empty(0)
        self.contributions: Floats = np.empty(0)
        """What the scenario's rules have each fund hold, and each sponsor pay, this year."""
        self.last_price = 1.0
        self.publish(table)

    @property
    def assets(self) -> Floats:
        return self.ledger.balances[self._all_accounts].copy()

    def holdings(self) -> Holdings:
        bought_in = self.bought_in @ self.table.value[: len(self.bought_in)]
        return Holdings(float(self.assets.sum()), float(self.liabilities.sum()), float(bought_in))

    def publish(self, table: SchemeTable) -> None:
        self.table = table
        self._value_liabilities()

    def _value_liabilities(self) -> None:
        self.liabilities: Floats = self.retained * self.table.value[: len(self.retained)]

    def enrol(self, assets: Floats, closed: Flags, names: Sequence[str]) -> None:
        self.names += names
        self.accounts = np.concatenate([self.accounts, self.ledger.open(assets, Outside.SPONSORS)])
        run = slice(self.accounts[0], self.accounts[-1] + 1)
        self._all_accounts = run if run.stop - run.start == len(self.accounts) else self.accounts
        self.retained = np.concatenate([self.retained, np.ones(len(assets))])
        self.hedged, self.swap_credits, self.bought_in = [
            np.concatenate([column, np.zeros(len(assets))])
            for column in (self.hedged, self.swap_credits, self.bought_in)
        ]
        self.selling = np.concatenate([self.selling, np.zeros(len(assets), dtype=bool)])
        self.closed = np.concatenate([self.closed, closed])

    def settle(self, table: SchemeTable, returns: Floats) -> None:
        """Earn the year's returns and pay its pensions."""
        self.publish(table)
        self.earn(returns)
        pensions = self.retained * table.paid[: len(self.retained)]
        self.receive(Outside.MEMBERS, -pensions)

    def earn(self, returns: Floats) -> None:
        self.receive(Outside.ASSET_RETURNS, self.assets * returns)

    def receive(self, payer: Outside, amounts: Floats) -> None:
        self.ledger.pay_each(payer, self._all_accounts, amounts)

    def sell(self, offers: Offers, price: float, buyers: Sequence[int]) -> None:
        """For a buyout, a fund pays from the assets behind it, and its sponsor pays the rest.

        `buyers` has the account of each offer's buyer.
        """
        schemes, shares, buy_ins = offers.schemes, offers.shares, offers.buy_ins
        premiums = price * offers.sizes
        accounts, parts = self.accounts[schemes], shares / self.retained[schemes]
        shortfalls = premiums - parts * self.ledger.balances[accounts]
        # A surplus stays in the fund until its last part is sold, and then goes to the sponsor.
        top_ups = np.where(parts == 1, shortfalls, np.maximum(shortfalls, 0))
        self.ledger.pay_each(
            Outside.SPONSORS, accounts, np.where(buy_ins & (parts < 1), 0, top_ups)
        )
        self.ledger.transfer(accounts, np.array(buyers), premiums)
        self.retained[schemes] -= shares
        self._value_liabilities()
        self.bought_in[schemes] = (self.bought_in[schemes] + buy_ins * shares) * (parts < 1)
        self.selling[schemes] = ~buy_ins
        for offer in compress(offers.each, (parts == 1).tolist()):
            offer.fund.remove()

    def call_sponsors(self) -> None:
        """Sponsors pay what the assets could not."""
        self.receive(Outside.SPONSORS, np.maximum(-self.assets, 0.0))
