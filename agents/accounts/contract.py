"""The base class of every swap, treaty and note, and of a user's own contracts."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from agents.accounts.balance_sheet import BalanceSheet, Position
from agents.accounts.basis import Basis
from agents.accounts.book import Lots
from agents.accounts.holder import Holder, OfAKind, Party
from agents.accounts.ledger import Ledger


class Register(Protocol):
    """The part of the `Industry` interface that a contract uses."""

    basis: Basis
    ledger: Ledger

    def post(self, contract: "Contract") -> None: ...
    def contracts_of(self, party: Party) -> list["Contract"]: ...
    def sheet(self, holder: Holder) -> BalanceSheet: ...


class Sale(NamedTuple):
    """A fund's sale of pensions to an insurer."""

    buyer: Holder
    lots: Lots
    """The pensions, in the buyer's book."""
    part: float
    """The pensions sold, as a share of all that the fund held just before the sale."""


class Contract(OfAKind, ABC):
    """A contract that transfers longevity risk. It stores its terms, and is revalued on each basis.

    Subclass it, write `positions` and `settle`, and put it in force with `Market.sign`.

    Args:
        hedger: The fund or firm that sheds the risk.
        taker: The firm that takes it.
        ceded: The hedger's pensions that it covers, which no other contract can then cover.
    """

    def __init__(self, hedger: Party, taker: Holder, ceded: Lots | None = None) -> None:
        self.hedger, self.taker, self.ceded = hedger, taker, ceded
        self.ended = False
        """Whether it has been closed out, at its term or by a default or a sale."""

    @abstractmethod
    def positions(self, basis: Basis) -> tuple[Position, Position]:
        """Return the hedger's side and the taker's, valued on `basis`. This must change nothing."""

    def settle(self, basis: Basis, ledger: Ledger) -> None:
        """Pay through `ledger` what is due for the year just ended. `basis` has its deaths."""

    def follow_yields(self, before: Basis, after: Basis, ledger: Ledger) -> None:
        """Restate any terms that are indexed to yields, which move from `before` to `after`."""

    def close_out(
        self, basis: Basis, ledger: Ledger, failed: Holder | None = None, recovery: float = 1.0
    ) -> None:
        """End the contract, and pay its value on `basis` through `ledger`.

        A party that has `failed` pays only the share `recovery` of what it owes.
        """
        if self.ended:
            return
        owed = self.positions(basis)[1].value
        if (owed < 0) == (failed is self.taker):
            owed *= recovery
        ledger.pay(self.hedger.account, self.taker.account, owed)
        self._end()

    def sign(self, industry: Register) -> None:
        """Put the contract in force."""
        if self.ceded:
            self.ceded.claim()
        self.hedger.note_hedge()
        industry.post(self._merge_into_existing(industry))

    def novate(self, sale: Sale, industry: Register) -> None:
        """React to a sale of pensions by the hedger, a fund. By default, close out at its value."""
        self.close_out(industry.basis, industry.ledger)
        industry.post(self)

    def ends_with(self, failed: Holder) -> bool:
        """Return whether the default of `failed` ends the contract.

        If it does not, the guarantor takes that party's place.
        """
        return not failed.guaranteed

    def _merge_into_existing(self, industry: Register) -> "Contract":
        """Return the contract that this new one becomes part of: by default, itself."""
        return self

    def _end(self) -> None:
        if self.ceded:
            self.ceded.release()
        self.ended = True
