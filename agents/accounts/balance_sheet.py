"""A firm's balance sheet, and the positions that its contracts add to it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from agents.accounts.basis import Basis
from agents.accounts.book import Totals
from agents.accounts.copying import Unchanging
from agents.accounts.holder import Holder
from agents.accounts.requirement import Requirement

ROUNDING = 1e-12
"""The relative tolerance for rounding. Balance sheet items are differences of large sums, so an
item that should be 0 may be off by this share."""


class Position(NamedTuple):
    """One party's side of a contract, in money. Give its fields by keyword: each is 0 by default.

    Examples:
        >>> Position(value=2.0, exposure=-100.0).opposite().exposure
        100.0
    """

    value: float = 0.0
    """The contract's value at best estimate; negative if it is a liability."""
    locked: float = 0.0
    """The part of that value which is not yet capital: unearned loadings, or a note's principal."""
    longevity: float = 0.0
    """What it adds to its holder's longevity charge; negative if it gives relief."""
    lasting: float = 0.0
    """The part of `longevity` that lasts as long as the pensions, and so enters the risk margin."""
    exposure: float = 0.0
    """The liabilities whose longevity risk the party takes on, at public best estimate. It is
    negative for the party that sheds the risk."""
    stress_gain: float = 0.0
    """What the position would gain in the regulator's longevity stress."""
    assets_ceded: float = 0.0
    """The liabilities whose backing assets and credit risk the party has passed on. It is negative
    for the party that takes them."""
    charge: float = 0.0
    """Extra solvency capital that the position needs, which η does not scale."""

    def __deepcopy__(self, memo: object) -> "Position":
        return self  # A position is immutable, so forks can share it.

    def opposite(self) -> "Position":
        """Return the other party's side, in which every figure has the other sign."""
        return Position(*[0.0 - figure for figure in self])

    @classmethod
    def swap(cls, longevity: float) -> "Position":
        """Return a position in a swap that has no value, and adds this `longevity` charge."""
        return cls(longevity=longevity, lasting=longevity)

    @classmethod
    def total(cls, positions: Iterable["Position"]) -> "Position":
        """Return the sum of some `positions`."""
        return cls(*map(sum, zip(*positions, strict=True)))


@dataclass(slots=True)
class BalanceSheet(Unchanging):
    """A holder's assets, and what it must hold against its liabilities."""

    assets: float
    book: Totals
    """The pensions that the holder itself pays."""
    contracts: Position
    margin: float
    solvency: float

    @classmethod
    def under(
        cls, rule: Requirement, assets: float, book: Totals, contracts: Position, holder: Holder
    ) -> "BalanceSheet":
        """Build the balance sheet of `holder`, with the capital that `rule` requires."""
        gross, borne = rule.longevity(book), 1 - holder.diversification
        capital = rule.capital(
            max(book.value - contracts.assets_ceded, 0.0) if book.value else 0.0,
            borne * (gross + contracts.longevity),
            borne * (gross + contracts.lasting),
            holder.credit_exposure,
        )
        factor = holder.capital_scale(rule)
        solvency = factor * capital.solvency + contracts.charge
        sheet = cls(assets, book, contracts, factor * capital.margin, solvency)
        if rule.unrecognised:
            sheet.margin += rule.unrecognised * sheet.matching_adjustment
        return sheet

    def longevity_gain(self, after: "BalanceSheet", growth: float) -> float:
        """Return the rise in surplus from this balance sheet to `after` that is due to longevity.

        The best estimate was expected to grow by the factor `growth`, so that is not a loss.
        """
        return after.surplus - self.surplus + (growth - 1) * self.best_estimate

    def joined(self, other: "BalanceSheet", rule: Requirement, holder: Holder) -> "BalanceSheet":
        """Return the sheet that `holder` would have after taking over the `other` insurer."""
        book = Totals.total([self.book, other.book])
        contracts = Position.total([self.contracts, other.contracts])
        return self.under(rule, self.assets + other.assets, book, contracts, holder)

    def grown(self, factor: float) -> "BalanceSheet":
        """Return this sheet with the same assets, and with pensions larger by `factor`."""
        contracts = Position(*[factor * line for line in self.contracts])
        margin, solvency = factor * self.margin, factor * self.solvency
        return BalanceSheet(self.assets, self.book.scaled(factor), contracts, margin, solvency)

    @property
    def best_estimate(self) -> float:
        """Liabilities on the holder's own beliefs, less the value of its contracts."""
        return self.book.value - self.contracts.value

    @property
    def matching_adjustment(self) -> float:
        """The amount by which the spread lowers the value of the holder's pensions.

        Pensions whose assets have been passed to a reinsurer do not count.

        Equation (64) of docs/model.md.
        """
        book, kept = self.book, self.book.value - self.contracts.assets_ceded
        return book.adjustment * kept / book.value if book.value and kept > 0 else 0.0

    @property
    def surplus(self) -> float:
        return self.assets - self.best_estimate

    @property
    def required_capital(self) -> float:
        """What the holder must have on top of its best estimate."""
        return self.contracts.locked + self.margin + self.solvency

    @property
    def requirement(self) -> float:
        """The assets that the holder must have.

        Equation (1) of docs/model.md.
        """
        return self.best_estimate + self.required_capital

    @property
    def net_worth(self) -> float:
        """Assets less the requirement.

        Equation (2) of docs/model.md.
        """
        return self.own_funds - self.solvency

    @property
    def own_funds(self) -> float:
        """Net worth plus solvency capital.

        Equation (3) of docs/model.md.
        """
        held = self.book.value - self.contracts.value + self.contracts.locked + self.margin
        return self.assets - held

    @property
    def cover(self) -> float:
        """Own funds over solvency capital; NaN where none is required.

        Equation (4) of docs/model.md.
        """
        is_required = self.solvency > max(ROUNDING * abs(self.assets), 1e-15)
        return self.own_funds / self.solvency if is_required else math.nan

    @property
    def rounding(self) -> float:
        """The largest shortfall that is treated as rounding error."""
        return ROUNDING * (abs(self.assets) + abs(self.required_capital))

    def spendable(self, target: float) -> float:
        """Own funds above a target cover.

        Equation (28) of docs/model.md.
        """
        return self.own_funds - target * self.solvency

    def yearly_release(self, target: float, basis: Basis) -> float:
        """Return what a typical year adds to `spendable`.

        That is the capital released as pensions are paid, plus the yield on the surplus.
        """
        held = self.surplus - self.spendable(target)
        run_off = self.book.due / self.book.value - basis.rate if self.book.value > 0 else 0.0
        return held * run_off + (basis.rate - basis.spread) * self.surplus
