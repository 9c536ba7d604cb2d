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
        self._post(Position(), Position())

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
        self.seller.drop(self)
        if isinstance(self.hedger, Firm):
            self.hedger.drop(self)
        if self.ceded:
            self.ceded.release()

    def _extend(self, ceded: Cover | None, assumed: Cover) -> None:
        if ceded:
            ceded.claim()
            self.ceded = ceded.plus(self.ceded)
        self.assumed = self.ceded if assumed is ceded else assumed.plus(self.assumed)

    def _totals(self) -> tuple[Totals, Totals]:
        """On the hedger's basis and on the seller's. A fund keeps no basis of its own."""
        assumed = self.assumed.totals() if self.assumed else Totals()
        if self.ceded is None or self.ceded is self.assumed:
            return assumed, assumed
        return self.ceded.totals(), assumed

    def _post(self, bought: Position, sold: Position) -> None:
        self.bought, self.sold = bought, sold
        self.seller.hold(self, sold)
        if isinstance(self.hedger, Firm):
            self.hedger.hold(self, bought)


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
        ceded, assumed = self._totals()
        fixed, loading = self.leg.value, self.leg.loading
        longevity = self.seller.rule.longevity
        shed, taken = longevity(ceded), longevity(assumed)
        # A seller cannot spend loadings before it has earned them, or each swap would fund the
        # next. A reinsurer nets those that it has yet to pay against them.
        netted = -loading if isinstance(self.hedger, Reinsurer) else 0.0
        self._post(
            Position(ceded.value - fixed, netted, -shed, -shed, -assumed.public),
            Position(fixed - assumed.value, max(loading, 0), taken, taken, assumed.public),
        )
        return assumed


class DynamicSwap(Swap):
    """A series of one-year swaps, each struck on the lives and beliefs at the start of its year.

    Between years it is worth nothing. `ceded` holds only the share of the risk that it removes.
    """

    def __init__(self, hedger: Reinsurer, seller: Firm) -> None:
        super().__init__(hedger, seller)
        self._book = hedger.assumed
        self._hedges: list[tuple[float, ...]] = []
        self._loadings: list[float] = []
        """For each year's new lots, their hedge ratios from year 0, and their loading."""
        self._lots, self._vintage_of_lot = Cover(self._book, np.empty(0)), np.empty(0, dtype=int)
        self._hedged = self._charged = Cover(self._book, np.empty(0))
        """All lots at this year's hedge ratios, and the same with their loadings."""
        self._fixed = 0.0

    def add(
        self, lots: Cover, hedges: tuple[float, ...], loading: float, risk_removed: float, year: int
    ) -> None:
        """`hedges` has a ratio for each year from this one. The last holds from then on."""
        new = np.full(lots.span.stop - len(self._vintage_of_lot), len(self._hedges))
        self._vintage_of_lot = np.concatenate([self._vintage_of_lot, new])
        self._lots = lots.plus(self._lots)
        self._hedges.append((0.0,) * year + hedges)
        self._loadings.append(loading)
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
        # Each later year is struck after the stress is known, so only this year's leg gains by it.
        lots = self._totals()[0]
        lots.stress = self._hedged.due_stress()
        charge = self.seller.rule.longevity(lots)
        self._post(
            Position(0.0, 0.0, -charge, -charge, -lots.public),
            Position(0.0, 0.0, charge, charge, lots.public),
        )

    def _set_ratios(self, year: int) -> None:
        ratios = np.array([hedges[min(year, len(hedges) - 1)] for hedges in self._hedges])
        hedged = self._lots.weights * ratios.take(self._vintage_of_lot)
        charged = hedged * (1 + np.take(self._loadings, self._vintage_of_lot))
        self._hedged, self._charged = Cover(self._book, hedged), Cover(self._book, charged)
