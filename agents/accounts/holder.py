"""The parties to contracts, and the two rules by which they fail."""

import re
from collections.abc import Collection, Sequence
from enum import StrEnum
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from agents.accounts.book import Book
from agents.accounts.copying import Forkable
from agents.accounts.requirement import Requirement

FAILURE_RANKS = {"insurers": 30, "consolidators": 30, "reinsurers": 20, "investors": 10}
"""The sectors that a firm can belong to. The last takers of risk fail first."""
AHolder = TypeVar("AHolder", bound="Holder")


class Status(StrEnum):
    ACTIVE = "active"
    RUN_OFF = "run_off"
    DEFAULTED = "defaulted"
    SOLD = "sold"


class OfAKind(Forkable):
    @cached_property
    def kind(self) -> str:
        """What the tables call it. By default, the name of its class, as in `stop_loss`."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(self).__name__).lower()


class Party(OfAKind):
    """Anyone who has an account in the ledger, and can be party to a contract."""

    account: int
    name: str
    sector: ClassVar[str]

    def note_hedge(self) -> None:
        """Learn that it has signed a contract as the hedger."""


class Holder(Party):
    """A party that has a balance sheet: a firm, or the guarantor."""

    name = "The guarantor"
    sector: ClassVar[str] = "guarantor"
    supervised: ClassVar[bool] = True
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
        """Whether it may write new business: it is not in run-off, in default or sold."""
        return self.status is Status.ACTIVE

    @property
    def guaranteed(self) -> bool:
        """Whether the guarantor keeps up its contracts if it fails, and members bear its loss."""
        return self.sector in ("insurers", "consolidators") or len(self.book) > 0

    def capital_scale(self, rule: Requirement) -> float:
        """Return the capital that it must hold, as a multiple of what `rule` asks of an insurer."""
        return 1.0

    @cached_property
    def failure_rank(self) -> int:
        """Of the firms that are insolvent together, those of the lowest rank fail first."""
        return FAILURE_RANKS[self.sector]


def failure_order(firms: Sequence[AHolder], named: Collection[Holder] = ()) -> list[AHolder]:
    """Return firms in the order in which they would fail, given in order of admission.

    Those that a shock has `named` come first. Then rank decides, and within a rank the newest firm.
    """
    return sorted(firms, key=lambda firm: (firm in named, -firm.failure_rank))[::-1]


def unpaid_share(surplus: Any, debts: Any, at_least: float = 0.0) -> Any:
    """Return the share of its debts that a failed firm does not pay: all creditors lose alike."""
    return np.clip(-surplus / np.maximum(debts, 1e-100), at_least, 1)
