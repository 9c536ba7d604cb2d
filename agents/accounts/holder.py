"""The parties to contracts, the order in which firms default, and what their creditors lose."""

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
"""The sectors that a firm can belong to. Among insolvent firms, the lowest rank defaults first,
which is the end of the chain of risk transfer."""
AHolder = TypeVar("AHolder", bound="Holder")


class Status(StrEnum):
    ACTIVE = "active"
    RUN_OFF = "run_off"
    DEFAULTED = "defaulted"
    SOLD = "sold"


class OfAKind(Forkable):
    @cached_property
    def kind(self) -> str:
        """The label in the result tables. By default, the class name in snake case: `stop_loss`."""
        return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(self).__name__).lower()


class Party(OfAKind):
    """Anyone who has an account in the ledger, and can be party to a contract."""

    account: int
    name: str
    sector: ClassVar[str]

    def note_hedge(self) -> None:
        """Called when this party signs a contract as the hedger."""


class Holder(Party):
    """A party that has a balance sheet: a firm, or the guarantor."""

    name = "The guarantor"
    sector: ClassVar[str] = "guarantor"
    supervised: ClassVar[bool] = True
    diversification = 0.0
    """The share of the holder's longevity gains and losses that its other business offsets."""
    credit_exposure = 1.0
    """What its assets lose in a credit crisis, as a multiple of the usual insurer's."""

    def __init__(self) -> None:
        self.status = Status.ACTIVE
        self.book = Book()
        """The book to which the holder's new business is added."""
        self.books = [self.book]
        """All its books, with those that it has taken over from others."""

    @property
    def active(self) -> bool:
        """Whether it may write new business: it is not in run-off, in default or sold."""
        return self.status is Status.ACTIVE

    @property
    def guaranteed(self) -> bool:
        """Whether, if it defaults, the guarantor takes its contracts and members bear the loss."""
        return self.sector in ("insurers", "consolidators") or len(self.book) > 0

    def capital_scale(self, rule: Requirement) -> float:
        """Return the capital that it must hold, as a multiple of what `rule` asks of an insurer."""
        return 1.0

    @cached_property
    def failure_rank(self) -> int:
        """Of the firms that are insolvent together, those of the lowest rank fail first."""
        return FAILURE_RANKS[self.sector]


def failure_order(firms: Sequence[AHolder], named: Collection[Holder] = ()) -> list[AHolder]:
    """Sort `firms`, given oldest first, into the order in which they would default.

    The firms that a shock has `named` come first. The lowest `failure_rank` is next, and within a
    rank the newest firm.
    """
    return sorted(firms, key=lambda firm: (firm in named, -firm.failure_rank))[::-1]


def unpaid_share(surplus: Any, debts: Any, at_least: float = 0.0) -> Any:
    """Return the share of its debts that a failed firm does not pay. Creditors lose pro rata."""
    return np.clip(-surplus / np.maximum(debts, 1e-100), at_least, 1)
