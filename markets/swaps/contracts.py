"""Swap contracts. All swaps of one form between one hedger and one seller are merged into one."""

from functools import cached_property
from typing import NamedTuple, Self, cast

import numpy as np

from agents.accounts.balance_sheet import Position
from agents.accounts.basis import Basis
from agents.accounts.book import Lots
from agents.accounts.contract import Contract, Register, Sale
from agents.accounts.holder import Holder, Party
from agents.accounts.ledger import Ledger
from agents.fund import PensionFund
from longevity_common.arrays import Floats


class Swap(Contract):
    """A swap of pensions for a fixed leg. A fund keeps no book, so its swaps have no `ceded`."""

    @cached_property
    def kind(self) -> str:
        return {"funds": "fund_swap", "reinsurers": "retrocession"}.get(self.hedger.sector, "swap")

    def _merge_into_existing(self, industry: Register) -> Contract:
        """Merge this swap into any existing one with the same form, parties and book."""
        for old in industry.contracts_of(self.hedger):
            if old.taker is self.taker and isinstance(old, type(self)) and old._key == self._key:
                old.extend(self)
                return old
        return self

    @property
    def _key(self) -> tuple[object, ...]:
        return self.hedger, self.taker, self.ceded and self.ceded.book

    def extend(self, new: Self) -> None:
        if self.ceded and new.ceded:
            self.ceded = self.ceded.plus(new.ceded)

    def _end(self) -> None:
        super()._end()
        if self.ceded:
            self.ceded.lapse()


def fixed_leg(payments: Floats, fixed: float, expected: float) -> Floats:
    """Return two rows of yearly amounts: the fixed leg, and the part of it that is loading.

    The fixed leg is `fixed` times the payments, and the loading is `fixed - expected` times them.
    """
    return np.array([[fixed], [fixed - expected]]) * payments


class StaticSwap(Swap):
    """A swap in which the taker pays the actual pensions of some members for a `fixed_leg`.

    `assumed` covers the same lives as `ceded`, but is valued on the taker's beliefs.
    """

    def __init__(
        self, hedger: Party, taker: Holder, ceded: Lots | None, assumed: Lots, leg: Floats
    ) -> None:
        super().__init__(hedger, taker, ceded)
        self.assumed, self.leg = assumed, leg

    def extend(self, new: Self) -> None:
        super().extend(new)
        self.leg = self.leg + new.leg
        self.assumed = (
            self.ceded
            if self.ceded and new.ceded is new.assumed
            else self.assumed.plus(new.assumed)
        )

    def novate(self, sale: Sale, industry: Register) -> None:
        """Pass the part that covers the sold lives to their buyer, who pays the fund its value.

        The buyer also pays for the remaining loading, up to the capital that the swap frees.
        """
        (buyer, lots, part), fund = sale, cast(PensionFund, self.hedger)
        assumed, leg = self.assumed.scaled(part), self.leg * part
        self.assumed, self.leg = self.assumed.scaled(1 - part), self.leg * (1 - part)
        self.ended = part == 1
        industry.post(self)
        size, sold = (each.totals(industry.basis.schemes).public for each in (assumed, lots))
        before = industry.sheet(buyer)
        StaticSwap(buyer, self.taker, lots.scaled(size / sold), assumed, leg).sign(industry)
        after, credit = industry.sheet(buyer), fund.sheets.swap_credits.item(fund.scheme)
        loading = min(credit * size, before.required_capital - after.required_capital)
        value = before.best_estimate - after.best_estimate
        industry.ledger.pay(buyer.account, fund.account, value + loading)

    def positions(self, basis: Basis) -> tuple[Position, Position]:
        assumed = self.assumed.totals(basis.schemes)
        if self.ceded is None:  # A fund values its pensions at public best estimate.
            ceded = assumed._replace(value=assumed.public)
        else:
            ceded = assumed if self.ceded is self.assumed else self.ceded.totals(basis.schemes)
        fixed, loading = basis.present_value(self.leg).tolist()
        shed, taken = basis.rule.longevity(ceded), basis.rule.longevity(assumed)
        # A taker cannot spend loadings before it has earned them, or each swap would fund the next.
        # A reinsurer offsets the loadings that it owes to investors against its unearned ones.
        netted = loading if self.kind == "retrocession" else 0.0
        return (
            Position(
                ceded.value - fixed,
                locked=-netted,
                longevity=-shed,
                lasting=-shed,
                exposure=-assumed.public,
                stress_gain=ceded.stress,
            ),
            Position(
                fixed - assumed.value,
                locked=max(loading, 0.0),
                longevity=taken,
                lasting=taken,
                exposure=assumed.public,
                stress_gain=-assumed.stress,
            ),
        )

    def settle(self, basis: Basis, ledger: Ledger) -> None:
        floating = self.assumed.paid(basis.schemes)
        fixed = basis.indexation.level * self.leg.item(0, basis.year - 1)
        ledger.pay(self.taker.account, self.hedger.account, floating - fixed)


class Vintage(NamedTuple):
    """The terms of one year's dynamic swaps."""

    year: int
    hedges: tuple[float, ...]
    """The hedge ratio for each year from `year` on. The last ratio applies to all later years."""
    loading: float

    def hedge(self, year: int) -> float:
        return self.hedges[min(year - self.year, len(self.hedges) - 1)]


class DynamicSwap(Swap):
    """A series of one-year swaps, each struck on the lives and beliefs at the start of its year.

    The swap is worth nothing between years. `ceded` holds only the share of the risk that the swap
    removes.
    """

    ceded: Lots

    def __init__(
        self, hedger: Party, taker: Holder, lots: Lots, terms: Vintage, risk_removed: float
    ) -> None:
        super().__init__(hedger, taker, lots.scaled(risk_removed))
        self.lots, self.vintages = lots, [terms]
        self._counts = [len(lots.weights)]
        """How many of the lots, in order, go with each vintage."""
        self._fixed = 0.0

    def extend(self, new: Self) -> None:
        super().extend(new)
        self._counts += new._counts
        self.lots, self.vintages = self.lots.plus(new.lots), self.vintages + new.vintages

    def strike(self, basis: Basis) -> None:
        """Fix this year's leg, before its deaths are known."""
        charges = [each.hedge(basis.year) * (1 + each.loading) for each in self.vintages]
        self._fixed = self._scaled_by_vintage(charges).totals(basis.schemes).due

    def hedged(self, year: int) -> Lots:
        """Return the lots, scaled by that year's hedge ratios."""
        return self._scaled_by_vintage([each.hedge(year) for each in self.vintages])

    def positions(self, basis: Basis) -> tuple[Position, Position]:
        # Each later year is struck after the stress is known, so only this year's leg gains by it.
        gain = self.hedged(basis.year).totals(basis.schemes).due_stress
        lots = self.ceded.totals(basis.schemes)
        charge = basis.rule.longevity(lots._replace(stress=gain))
        return (
            Position(longevity=-charge, lasting=-charge, exposure=-lots.public, stress_gain=gain),
            Position(longevity=charge, lasting=charge, exposure=lots.public, stress_gain=-gain),
        )

    def settle(self, basis: Basis, ledger: Ledger) -> None:
        floating = self.hedged(basis.year - 1).paid(basis.schemes)
        fixed = basis.indexation.surprise * self._fixed
        ledger.pay(self.taker.account, self.hedger.account, floating - fixed)

    def _scaled_by_vintage(self, by_vintage: list[float]) -> Lots:
        return self.lots.scaled(np.array(by_vintage).repeat(self._counts))
