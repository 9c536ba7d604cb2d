"""What every swap and note must answer."""

from abc import ABC, abstractmethod

from agents.accounts.balance_sheet import Position
from agents.accounts.basis import Basis
from agents.accounts.holder import Holder, Party
from agents.accounts.ledger import Ledger


class Contract(ABC):
    """Moves longevity risk from a hedger to a taker. It keeps its terms, and never a value."""

    def __init__(self, hedger: Party, taker: Holder) -> None:
        self.hedger, self.taker = hedger, taker
        self.ended = False

    @abstractmethod
    def positions(self, basis: Basis) -> tuple[Position, Position]:
        """The hedger's side and the taker's."""

    @abstractmethod
    def settle(self, basis: Basis, ledger: Ledger) -> None:
        """Pay what falls due at the end of the year that has led to this basis."""

    @abstractmethod
    def close_out(
        self, basis: Basis, ledger: Ledger, failed: Holder | None = None, recovery: float = 1.0
    ) -> None:
        """End at its value. A party that has `failed` pays only `recovery` of what it owes."""

    def ends_with(self, failed: Holder) -> bool:
        """Whether this party's default ends it. If not, the guarantor takes that party's place."""
        return not failed.guaranteed

    def follow_yields(self, before: Basis, after: Basis, ledger: Ledger) -> None:
        """Restate any terms that are indexed to yields."""
        return
