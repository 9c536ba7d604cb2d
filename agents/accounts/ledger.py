"""Double-entry cash: every payment has a payer and a payee."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from longevity_common.arrays import Floats, Indices
from longevity_common.errors import InputError


class Outside(IntEnum):
    """The accounts of parties that are not agents. A negative balance is cash that they put in."""

    SPONSORS = 0
    SHAREHOLDERS = 1
    MEMBERS = 2
    ASSET_RETURNS = 3
    GUARANTOR = 4
    """Runs off what a firm leaves behind when it defaults."""
    OTHER_BUSINESS = 5
    """Reinsurers' life cover, which gains when their annuities lose."""


class Ledger:
    """All cash balances, in one array so that thousands of funds can pay at once."""

    def __init__(self) -> None:
        self.balances: Floats = np.zeros(len(Outside))

    def open(self, deposits: ArrayLike, payer: int) -> Indices:
        """Open an account for each deposit."""
        amounts = np.atleast_1d(deposits)
        first = len(self.balances)
        self.balances = np.concatenate([self.balances, amounts])
        self.balances[payer] -= amounts.sum()
        return np.arange(first, len(self.balances))

    def balance(self, account: int) -> float:
        return self.balances.item(account)

    def pay(self, payer: int, payee: int, amount: float) -> None:
        """Move cash. A negative amount goes the other way."""
        balances = self.balances
        try:
            balances[payer] = balances.item(payer) - amount
            balances[payee] = balances.item(payee) + amount
        except TypeError:
            raise InputError(
                "write a payment as pay(payer.account, payee.account, amount)"
            ) from None

    def pay_each(self, payer: int, payees: Indices, amounts: Floats) -> None:
        """Pay each of several different accounts. A negative amount collects from it."""
        self.balances[payer] -= amounts.sum()
        self.balances[payees] += amounts

    def transfer(self, payers: Indices, payees: Indices, amounts: Floats) -> None:
        """Make many payments at once. The payers must all differ, but a payee may be repeated."""
        self.balances[payers] -= amounts
        np.add.at(self.balances, payees, amounts)
