"""Reinsurers pass risk on to investors, by static or dynamic swaps."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from agents.accounts.balance_sheet import Position
from agents.accounts.book import NEGLIGIBLE, Book, Lots, Totals
from agents.investor import Investor
from agents.reinsurer import Reinsurer
from longevity_common.arrays import Floats
from markets.market import Benchmark, Market
from markets.outcomes import AuctionOutcome, Row, weighted_mean
from markets.solvers.contracts import Cohort, Kind, solve_contract
from markets.solvers.contracts import Contract as Quotation
from markets.swaps.contracts import DynamicSwap, StaticSwap, Vintage, fixed_leg

_KINDS: tuple[Kind, ...] = ("static", "dynamic")


class Retrocession(NamedTuple):
    kind: str
    volume: float
    """The liabilities that it refers to, at public best estimate, before the hedge ratio."""
    risk_removed: float
    loading: float


class _NewSwaps(NamedTuple):
    """The lots that a reinsurer has assumed this year."""

    lots: Lots
    totals: Totals
    payments: Floats
    benchmark: Benchmark
    risk: float
    """Today's variance, as a multiple of the benchmark's. Loadings are in proportion to it."""


@lru_cache(maxsize=4096)
def quote(
    benchmark: Benchmark, buyer_aversion: float, seller_aversion: float, ambiguity: float
) -> dict[str, Quotation]:
    """Return an investor's best contract of each kind on a unit of best estimate, if it has one.

    The solvers know binomial risk only. The cohort is therefore given so few lives that its
    variance is the benchmark's trend risk.
    """
    if not benchmark.variance:
        return {}
    mean, variance = Cohort(benchmark.survival, lives=1, rate=benchmark.rate).liability()
    lives = min(float(variance / mean**2) / benchmark.variance, 1e12)
    cohort = Cohort(benchmark.survival, lives=lives, rate=benchmark.rate)
    quotes = {
        str(kind): solve_contract(
            cohort,
            kind,
            buyer_aversion=buyer_aversion / float(lives * mean),
            seller_aversion=seller_aversion / float(lives * mean),
            ambiguity=ambiguity,
            buyer_must_gain=True,
        )
        for kind in _KINDS
    }
    return {kind: terms for kind, terms in quotes.items() if terms.status == "trade"}


class RetrocessionMarket(Market):
    """Each reinsurer offers the year's new swaps to the investors, in line with their appetites."""

    name = "retrocession"

    @staticmethod
    def is_allowed(scenario: Any) -> bool:
        return scenario.risk_transfer

    def clear(self, auction: AuctionOutcome) -> Row:
        sellers = self.industry.of(Reinsurer) if self.industry.of(Investor) else []
        sellers = [firm for firm in sellers if _has_risk_to_offer(firm.assumed)]
        benchmark = self.context.schemes.benchmark() if sellers else ()
        deals = [deal for firm in sellers for deal in self._offer(firm, *benchmark)]
        for swap in self.industry.contracts:
            if isinstance(swap, DynamicSwap):
                swap.strike(self.basis)
        row = {"retroceded": math.fsum(deal.volume * deal.risk_removed for deal in deals)}
        for kind in _KINDS:
            row[f"{kind}_share"] = weighted_mean((deal.kind == kind, deal.volume) for deal in deals)
            row[f"{kind}_loading"] = weighted_mean(
                (deal.loading, deal.volume) for deal in deals if deal.kind == kind
            )
        return row

    def _offer(self, reinsurer: Reinsurer, benchmark: Benchmark, risk: float) -> list[Retrocession]:
        book, deals = reinsurer.assumed, []
        appetites = {
            investor: investor.validated_appetite() for investor in self.industry.of(Investor)
        }
        weights = {i: 1.0 if math.isinf(a) else a for i, a in appetites.items() if a > 0}
        if not weights:
            return []
        lots = book.unhedged_from(book.first_new)
        if book.lapsed.any():
            lots = lots.plus(_offer_again(book))
        payments = self.context.schemes.expected_payments(lots.schemes, lots.shares)
        new = _NewSwaps(lots, lots.totals(self.basis.schemes), payments, benchmark, risk)
        for investor, weight in weights.items():
            share = weight / sum(weights.values())
            deals += self._trade(reinsurer, investor, new, share, appetites[investor])
        return deals

    def _trade(
        self,
        reinsurer: Reinsurer,
        investor: Investor,
        new: _NewSwaps,
        offered: float,
        appetite: float,
    ) -> list[Retrocession]:
        """Offer an investor a share of the new swaps. It takes what its appetite allows."""
        aversions = reinsurer.risk_aversion, investor.risk_aversion
        quotes = quote(new.benchmark, *aversions, investor.ambiguity)
        kind = investor.validated_form({kind: terms.seller_gain for kind, terms in quotes.items()})
        if kind is None:
            return []
        terms = replace(quotes[kind], loading=new.risk * quotes[kind].loading)
        totals, basis = new.totals, self.basis
        if not reinsurer.retrocedes(kind, terms.loading, terms.buyer_gain):
            return []
        removed = totals.scaled(offered * terms.risk_removed)
        if isinstance(terms.hedge, tuple):
            removed = removed._replace(stress=offered * terms.hedge[0] * totals.due_stress)
        locked = investor.capital_for(Position.swap(basis.rule.longevity(removed))).at()
        part = 1.0 if locked <= appetite else appetite / locked
        if part < NEGLIGIBLE or totals.public <= 0:
            return []
        taken = part * offered
        if isinstance(terms.hedge, tuple):
            lots, vintage = new.lots.scaled(taken), Vintage(basis.year, terms.hedge, terms.loading)
            DynamicSwap(reinsurer, investor, lots, vintage, terms.risk_removed).sign(self.industry)
        else:
            lots = new.lots.scaled(taken * terms.hedge)
            expected = taken * terms.hedge * totals.value / totals.public
            leg = fixed_leg(new.payments, (1 + terms.loading) * expected, expected)
            StaticSwap(reinsurer, investor, lots, lots, leg).sign(self.industry)
        if investor.unlimited:
            investor.draw_down()
        return [Retrocession(kind, taken * totals.public, terms.risk_removed, terms.loading)]


def _has_risk_to_offer(book: Book) -> bool:
    return book.first_new < len(book) or bool(book.lapsed.any())


def _offer_again(book: Book) -> Lots:
    """Return the share of each lot that was offered to an investor which has since failed.

    This also clears the book's record of lapsed cover.
    """
    lost = book.to_renew()
    unhedged, book.lapsed[:] = book.unhedged[lost.places], 0
    return book.lots(
        lost.places, np.minimum(lost.weights / (lost.weights + 1 - unhedged), unhedged)
    )
