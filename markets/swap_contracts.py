"""Swaps in force. All that one hedger has with one seller in one form is a single contract."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from agents.balance_sheet import Position
from agents.book import Cover, Totals
from agents.firm import Firm
from agents.fund import PensionFund
from agents.reinsurer import Reinsurer
from longevity_common.arrays import Floats


class Swap(ABC):
    """`ceded` and `assumed` are the same lives, as the hedger and the seller see them."""

    def __init__(self, hedger: Firm | PensionFund, seller: Firm) -> None:
        self.hedger, self.seller = hedger, seller
        self.ceded: Cover | None = None
        self.assumed: Cover | None = None
        self.bought, self.sold = Position(), Position()
        """The hedger's side and the seller's."""
        self._holders = {seller: self.sold}
        if isinstance(hedger, Firm):
            self._holders[hedger] = self.bought
        for firm, position in self._holders.items():
            firm.hold(self, position)

    @abstractmethod
    def settle(self, year: int, rate: float) -> None:
        """Exchange the legs that fall due at the end of a year, and mark both sides."""

    @abstractmethod
    def mark(self) -> object:
        """Value both sides on the books and the requirement of the moment."""

    def reprice(self, discounts: Floats) -> None:
        """The yield has moved. `discounts` has a factor for each year, and 0 for those past."""
        self.mark()

    def close_out(self, recovery: float, failed: Firm) -> None:
        """End at the seller's mark. The party that failed pays only `recovery` of what it owes."""
        owed = self.sold.value
        if (owed < 0) == (failed is self.seller):
            owed *= recovery
        self.seller.ledger.pay(self.hedger.account, self.seller.account, owed)
        for firm in self._holders:
            firm.drop(self)
        if self.ceded:
            self.ceded.release()

    def _extend(self, ceded: Cover | None, assumed: Cover) -> None:
        if ceded:
            ceded.claim()
            self.ceded = ceded.plus(self.ceded)
        self.assumed = self.ceded if assumed is ceded else assumed.plus(self.assumed)

    def _post(self, shed: float, taken: float, exposure: float) -> None:
        """Move a longevity charge, as each side reckons it, and tell the firms of their marks."""
        bought, sold = self.bought, self.sold
        bought.longevity = bought.lasting = -shed
        sold.longevity = sold.lasting = taken
        bought.exposure, sold.exposure = -exposure, exposure
        for firm in self._holders:
            firm.note_marks()


@dataclass(slots=True)
class FixedLeg:
    """Amounts agreed at the start."""

    due: Floats
    """Two rows, by year from year 0: the whole payment, and the loading within it."""
    value: float
    loading: float
    """The values of all that is still to come."""

    @classmethod
    def agree(cls, payments: Floats, value: float, fixed: float, basis: float) -> "FixedLeg":
        """`fixed` times the publicly expected payments, of which `basis` times is expected back."""
        due = np.array([[fixed], [fixed - basis]]) * payments
        return cls(due, fixed * value, (fixed - basis) * value)

    def scaled(self, factor: float) -> "FixedLeg":
        return FixedLeg(self.due * factor, self.value * factor, self.loading * factor)

    def plus(self, other: "FixedLeg") -> "FixedLeg":
        return FixedLeg(
            self.due + other.due, self.value + other.value, self.loading + other.loading
        )


class StaticSwap(Swap):
    """The seller pays the pensions that the covered members live to draw, for a fixed leg."""

    def __init__(self, hedger: Firm | PensionFund, seller: Firm) -> None:
        super().__init__(hedger, seller)
        self.leg = FixedLeg(np.zeros((2, 1)), 0.0, 0.0)
        self._nets_loadings = isinstance(hedger, Reinsurer)

    def add(self, ceded: Cover | None, assumed: Cover, leg: FixedLeg) -> None:
        self._extend(ceded, assumed)
        self.leg = self.leg.plus(leg)
        self.mark()

    def split_off(self, part: float) -> tuple[Cover, FixedLeg]:
        """Give up a part of a fund's swap."""
        assert self.assumed
        moved = self.assumed.scaled(part), self.leg.scaled(part)
        self.assumed, self.leg = self.assumed.scaled(1 - part), self.leg.scaled(1 - part)
        self.mark()
        return moved

    def reprice(self, discounts: Floats) -> None:
        self.leg.value, self.leg.loading = self.leg.due.dot(discounts).tolist()
        self.mark()

    def settle(self, year: int, rate: float) -> None:
        leg = self.leg
        fixed, earned = leg.due.item(0, year), leg.due.item(1, year)
        leg.value, leg.loading = leg.value * (1 + rate) - fixed, leg.loading * (1 + rate) - earned
        floating = self.mark().paid
        self.seller.ledger.pay(self.seller.account, self.hedger.account, floating - fixed)

    def mark(self) -> Totals:
        assert self.assumed
        # On the hedger's basis and on the seller's. A fund keeps no basis of its own.
        ceded = assumed = self.assumed.totals()
        if self.ceded and self.ceded is not self.assumed:
            ceded = self.ceded.totals()
        fixed, loading, rule = self.leg.value, self.leg.loading, self.seller.rule
        self.bought.value, self.sold.value = ceded.value - fixed, fixed - assumed.value
        # A seller cannot spend loadings before it has earned them, or each swap would fund the
        # next. A reinsurer nets those that it has yet to pay against them.
        self.sold.locked = loading if loading > 0 else 0.0
        if self._nets_loadings:
            self.bought.locked = -loading
        self._post(rule.longevity(ceded), rule.longevity(assumed), assumed.public)
        return assumed


class DynamicSwap(Swap):
    """A series of one-year swaps, each struck on the lives and beliefs at the start of its year.

    Between years it is worth nothing. `ceded` holds only the share of the risk that it removes.
    """

    def __init__(self, hedger: Reinsurer, seller: Firm) -> None:
        super().__init__(hedger, seller)
        self._book = hedger.assumed
        self._vintages: list[tuple[int, tuple[float, ...], float]] = []
        """For each year's new lots: that year, their hedge ratios from then, and their loading."""
        self._lots, self._vintage_of_lot = Cover(self._book, np.empty(0)), np.empty(0, dtype=int)
        self._hedged = self._charged = Cover(self._book, np.empty(0))
        """All lots at this year's hedge ratios, and the same with their loadings."""
        self._fixed = 0.0

    def add(
        self, lots: Cover, hedges: tuple[float, ...], loading: float, risk_removed: float, year: int
    ) -> None:
        """`hedges` has a ratio for each year from this one. The last holds from then on."""
        new = np.full(lots.span.stop - len(self._vintage_of_lot), len(self._vintages))
        self._vintage_of_lot = np.concatenate([self._vintage_of_lot, new])
        self._lots = lots.plus(self._lots)
        self._vintages.append((year, hedges, loading))
        self._hedged = lots.scaled(hedges[0]).plus(self._hedged)
        self._charged = lots.scaled(hedges[0] * (1 + loading)).plus(self._charged)
        removed = lots.scaled(risk_removed)
        self._extend(removed, removed)
        self.mark()

    def strike(self) -> None:
        self._fixed = self._charged.due()

    def settle(self, year: int, rate: float) -> None:
        floating = self._hedged.totals().paid
        self.seller.ledger.pay(self.seller.account, self.hedger.account, floating - self._fixed)
        self._set_ratios(year + 1)
        self.mark()

    def mark(self) -> None:
        assert self.assumed
        # Each later year is struck after the stress is known, so only this year's leg gains by it.
        lots = self.assumed.totals()
        lots.stress = self._hedged.due_stress()
        charge = self.seller.rule.longevity(lots)
        self._post(charge, charge, lots.public)

    def _set_ratios(self, year: int) -> None:
        ratios = [
            hedges[year - first] if year - first < len(hedges) else hedges[-1]
            for first, hedges, _ in self._vintages
        ]
        charges = [r * (1 + vintage[2]) for r, vintage in zip(ratios, self._vintages, strict=True)]
        by_lot = np.array([ratios, charges]).take(self._vintage_of_lot, axis=1)
        hedged, charged = by_lot * self._lots.weights
        self._hedged, self._charged = Cover(self._book, hedged), Cover(self._book, charged)
