"""Anyone who pays pensions or holds contracts, and so has a balance sheet."""

from enum import StrEnum
from typing import ClassVar

from agents.accounts.book import Book


class Status(StrEnum):
    ACTIVE = "active"
    RUN_OFF = "run_off"
    DEFAULTED = "defaulted"
    SOLD = "sold"


class Party:
    """Can pay and be paid."""

    account: int


class Holder(Party):
    """A firm, or the guarantor."""

    supervised: ClassVar[bool] = True
    guaranteed: ClassVar[bool] = False
    """Whether the guarantor keeps up all its contracts if it fails, and members bear its loss."""
    diversification = 0.0
    """The share of its longevity gains and losses that its other business bears."""
    credit_exposure = 1.0
    """What its assets lose in a credit crisis, as a multiple of the usual insurer's."""

    def __init__(self) -> None:
        self.status = Status.ACTIVE
        self.book = Book()
        """Where its new business goes."""
        self.books = [self.book]
        """All its books, with those that it has taken over from others."""

    @property
    def active(self) -> bool:
        return self.status is Status.ACTIVE
