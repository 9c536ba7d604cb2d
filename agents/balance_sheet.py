"""A firm's balance sheet, and the lines that its contracts put on it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

ROUNDING = 1e-12
"""A sheet's lines are differences of large sums, so one that should be 0 may miss by this share."""


@dataclass(slots=True)
class Position:
    """One side of a swap or note, as its contract last marked it."""

    value: float = 0.0
    """At best estimate; negative if it is a liability."""
    locked: float = 0.0
    """The part of that value which is not yet capital: unearned loadings, or a note's principal."""
    longevity: float = 0.0
    """What it adds to its holder's longevity charge; negative if it gives relief."""
    lasting: float = 0.0
    """The part of that charge which lasts as long as the pensions do."""
    exposure: float = 0.0
    """The liabilities whose longevity risk it brings, at public best estimate; negative if shed."""

    @classmethod
    def swap(cls, longevity: float) -> "Position":
        """A swap that is worth nothing, and adds this to its holder's longevity charge."""
        return cls(longevity=longevity, lasting=longevity)

    @classmethod
    def total(cls, positions: Iterable["Position"]) -> "Position":
        value = locked = longevity = lasting = exposure = 0.0
        for position in positions:
            value += position.value
            locked += position.locked
            longevity += position.longevity
            lasting += position.lasting
            exposure += position.exposure
        return cls(value, locked, longevity, lasting, exposure)


@dataclass(slots=True)
class BalanceSheet:
    """A firm's assets, and what it must hold against its liabilities."""

    assets: float
    best_estimate: float
    """Liabilities on the firm's own basis, less the value of its swaps and notes."""
    locked: float
    margin: float
    solvency: float

    @property
    def required_capital(self) -> float:
        """What the firm must hold on top of its best estimate."""
        return self.locked + self.margin + self.solvency

    @property
    def requirement(self) -> float:
        """The assets that the firm must hold.

        Equation (1) of docs/model.md.
        """
        return self.best_estimate + self.required_capital

    @property
    def net_worth(self) -> float:
        """Assets less the requirement.

        Equation (2) of docs/model.md.
        """
        return self.assets - (self.best_estimate + (self.locked + self.margin + self.solvency))

    @property
    def own_funds(self) -> float:
        """Net worth plus solvency capital.

        Equation (3) of docs/model.md.
        """
        return self.assets - self.best_estimate - self.locked - self.margin

    @property
    def cover(self) -> float:
        """Own funds over solvency capital; NaN where none is required.

        Equation (4) of docs/model.md.
        """
        is_required = self.solvency > max(ROUNDING * abs(self.assets), 1e-15)
        return self.own_funds / self.solvency if is_required else math.nan

    def spendable(self, target: float) -> float:
        """Own funds above a target cover. At a target of 1, this is net worth.

        Equation (23) of docs/model.md.
        """
        capital = self.locked + self.margin + target * self.solvency
        return self.assets - (self.best_estimate + capital)

    def with_assets(self, assets: float) -> "BalanceSheet":
        return BalanceSheet(assets, self.best_estimate, self.locked, self.margin, self.solvency)
