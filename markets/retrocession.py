"""Reinsurers pass risk on to investors, by static or dynamic swaps."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agents.balance_sheet import Position
from agents.book import Book, Cover, Totals
from agents.investor import Investor
from agents.reinsurer import Reinsurer
from longevity_common.arrays import Floats
from markets.solvers.contracts import Cohort, Contract, Kind, solve_contract
from markets.swap_contracts import FixedLeg
from markets.swaps_in_force import SwapsInForce
from markets.traded_liabilities import Benchmark, TradedLiabilities

_CRUMB = 1e-9


class Retrocession(NamedTuple):
    kind: Kind
    volume: float
    """The liabilities that it refers to, at public best estimate, before the hedge ratio."""
    risk_removed: float
    loading: float


class _NewSwaps(NamedTuple):
    """The lots that a reinsurer has assumed this year."""

    lots: Cover
    totals: Totals
    due_stress: float
    payments: Floats


@lru_cache(maxsize=256)
def quote(
    benchmark: Benchmark, buyer_aversion: float, seller_aversion: float, ambiguity: float
) -> dict[str, Contract]:
    """An investor's best contract of each kind on a unit of best estimate, where there is one.

    The solvers know binomial risk only. The cohort is therefore given so few lives that its
    variance is the benchmark's trend risk.
    """
    if not benchmark.variance:
        return {}
    mean, variance = Cohort(benchmark.survival, lives=1, rate=benchmark.rate).liability()
    lives = min(float(variance / mean**2) / benchmark.variance, 1e12)
    cohort = Cohort(benchmark.survival, lives=lives, rate=benchmark.rate)
    kinds: tuple[Kind, ...] = ("static", "dynamic")
    contracts = {
        str(kind): solve_contract(
            cohort,
            kind,
            buyer_aversion=buyer_aversion / float(lives * mean),
            seller_aversion=seller_aversion / float(lives * mean),
            ambiguity=ambiguity,
            buyer_must_gain=True,
        )
        for kind in kinds
    }
    return {kind: contract for kind, contract in contracts.items() if contract.status == "trade"}


class RetrocessionMarket:
    """Each reinsurer offers the year's new swaps to the investors, in line with their appetites."""

    def __init__(
        self,
        schemes: TradedLiabilities,
        reinsurers: Sequence[Reinsurer],
        investors: Sequence[Investor],
        in_force: SwapsInForce,
    ) -> None:
        self.schemes, self.reinsurers, self.investors = schemes, reinsurers, investors
        self.in_force = in_force

    def clear(self, year: int) -> list[Retrocession]:
        deals = []
        for reinsurer in self.reinsurers:
            book = reinsurer.assumed
            if book.first_new == len(book):
                continue
            new = self._new_swaps(book)
            appetites = {investor: investor.appetite() for investor in self.investors}
            weights = {i: 1.0 if math.isinf(a) else a for i, a in appetites.items() if a > 0}
            for investor, weight in weights.items():
                share = weight / sum(weights.values())
                deals += self._trade(reinsurer, investor, new, share, appetites[investor], year)
        self.in_force.strike()
        return deals

    def _new_swaps(self, book: Book) -> _NewSwaps:
        lots = Cover(book, np.ones(len(book) - book.first_new), book.first_new)
        payments = self.schemes.expected_payments(*lots.holdings())
        return _NewSwaps(lots, lots.totals(), lots.due_stress(), payments)

    def _trade(
        self,
        reinsurer: Reinsurer,
        investor: Investor,
        new: _NewSwaps,
        offered: float,
        appetite: float,
        year: int,
    ) -> list[Retrocession]:
        """Offer an investor a share of the new swaps. It takes what its appetite allows."""
        contracts = quote(
            self.schemes.benchmark,
            reinsurer.risk_aversion,
            investor.risk_aversion,
            investor.ambiguity,
        )
        kind = investor.choose_form({kind: c.seller_gain for kind, c in contracts.items()})
        if kind is None:
            return []
        contract, totals = contracts[kind], new.totals
        if not reinsurer.retrocedes(kind, contract.loading, contract.buyer_gain):
            return []
        removed = totals.scaled(offered * contract.risk_removed)
        if isinstance(contract.hedge, tuple):
            removed.stress = offered * contract.hedge[0] * new.due_stress
        charge = investor.rule.longevity(removed)
        locked = investor.capital_for(Position.swap(charge)).at()
        part = 1.0 if locked <= appetite else appetite / locked
        if part < _CRUMB or totals.public <= 0:
            return []
        taken = part * offered
        if isinstance(contract.hedge, tuple):
            lots, swap = new.lots.scaled(taken), self.in_force.dynamic(reinsurer, investor)
            swap.add(lots, contract.hedge, contract.loading, contract.risk_removed, year)
        else:
            ceded = new.lots.scaled(taken * contract.hedge)
            basis = taken * contract.hedge * totals.value / totals.public
            leg = FixedLeg.agree(new.payments, totals.public, (1 + contract.loading) * basis, basis)
            self.in_force.static(reinsurer, investor).add(ceded, ceded, leg)
        investor.draw_down()
        form: Kind = "static" if kind == "static" else "dynamic"
        return [Retrocession(form, taken * totals.public, contract.risk_removed, contract.loading)]
