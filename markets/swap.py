"""The reinsurance market: funds and insurers swap their longevity risk for a fixed leg."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from agents.balance_sheet import Position
from agents.book import Cover, Totals
from agents.fund import PensionFund
from agents.fund_sheets import FundBalanceSheets
from agents.hedger import Outlook, Quote
from agents.insurer import InformedInsurer, Insurer, Terms
from agents.ledger import Outside
from agents.offer import Offer
from agents.reinsurer import Reinsurer
from markets.auction import AuctionOutcome
from markets.blocks import Block, measure
from markets.new_business import Reinsurance
from markets.solvers.laws import Law
from markets.solvers.swaps import Moments, Swaps, solve_swap
from markets.swap_contracts import FixedLeg
from markets.swaps_in_force import SwapsInForce
from markets.traded_liabilities import TradedLiabilities

SwapRegime = Literal["none", "menu", "first_best", "single"]
# Less than this share of a block is rounding, not something to place.
_CRUMB = 1e-9
# A year's business below this share of all liabilities is no guide to the next year's terms.
_TELLING_SHARE = 0.001


@dataclass(frozen=True)
class SwapRules:
    regime: SwapRegime
    share_low: float
    smallest_fund: float


class Hedge(NamedTuple):
    """One hedger's visit to the market."""

    hedger: Insurer | PensionFund
    high: bool
    """Whether it is the high type, for the record."""
    size: float
    """What it could have ceded, at public best estimate."""
    chosen: float
    """The hedge rate that it chose; 0 if it declined."""
    ceded: float
    """What the reinsurers had the capital for, at public best estimate."""
    loading: float
    """Per unit of the best estimate that goes with its choice."""


class _Visit(NamedTuple):
    """A hedger with its block, and what a reinsurer can know of each scheme in that."""

    hedger: Insurer | PensionFund
    block: Block
    cover: Cover | None = None
    """The block's lots in an insurer's book."""
    mean: float = 1.0
    narrowing: float = 1.0
    """The spread of a scheme's valuation, as a share of the prior's."""


class SwapMarket:
    """Insurers hedge each year's new business as one block.

    A large fund that was ready, but could not pay for a buyout, hedges all that it has left.
    """

    def __init__(
        self,
        schemes: TradedLiabilities,
        funds: FundBalanceSheets,
        reinsurers: Sequence[Reinsurer],
        in_force: SwapsInForce,
        rules: SwapRules,
    ) -> None:
        self.schemes, self.funds, self.reinsurers = schemes, funds, reinsurers
        self.in_force, self.rules = in_force, rules
        self.expected = Reinsurance()
        """Last year's reinsurance terms, which insurers expect again."""
        self._waiting: dict[Insurer, int] = {}
        """The first lot that each insurer has yet to bring to market, if it is not this year's."""

    def clear(self, auction: AuctionOutcome) -> list[Hedge]:
        """Move swaps with the schemes that were sold, then serve insurers, and then funds."""
        deals = auction.deals
        for place in self.funds.hedged[deals.offers.schemes].nonzero()[0].tolist():
            self._novate(deals.offers.each[place], deals.buyers[place])
        if self.rules.regime == "none":
            return []
        hedges = self._serve_insurers(auction) + self._serve_funds(auction)
        turned_away = any(h.ceded < (h.chosen - _CRUMB) * h.size for h in hedges)
        for reinsurer in self.reinsurers:
            reinsurer.turned_away = turned_away
        return hedges

    def _serve_insurers(self, auction: AuctionOutcome) -> list[Hedge]:
        covers = {i: self._new_business(i) for i in auction.deals.by_buyer if i.supervised}
        blocks = measure(self.schemes, [cover.holdings() for cover in covers.values()])
        hedges, cost = [], 0.0
        for (insurer, cover), block in zip(covers.items(), blocks, strict=True):
            if block.is_tiny:
                self._waiting[insurer] = cover.span.start
                continue
            before = insurer.best_estimate
            prior = self._prior(insurer, auction.terms[insurer])
            hedges += self._hedge(_Visit(insurer, block, cover, *prior))
            cost += insurer.best_estimate - before
        size = sum(hedge.size for hedge in hedges)
        if size > _TELLING_SHARE * self.schemes.table.value.sum():
            self.expected = Reinsurance(sum(h.ceded for h in hedges) / size, cost / size)
        return hedges

    def _serve_funds(self, auction: AuctionOutcome) -> list[Hedge]:
        sold, funds, hedges = auction.deals.offers, self.funds, []
        offers = [*auction.priced_out.each, *compress(sold.each, sold.buy_ins.tolist())]
        schemes = np.concatenate([auction.priced_out.schemes, sold.schemes[sold.buy_ins]])
        large = funds.liabilities[schemes] >= self.rules.smallest_fund
        for offer in compress(offers, large.tolist()):
            fund = offer.fund
            if fund.retained and not fund.hedged:
                whole = np.array([fund.scheme]), np.array([fund.retained])
                (block,) = measure(self.schemes, [whole])
                if not block.is_tiny:
                    hedges += self._hedge(_Visit(fund, block))
        return hedges

    def _new_business(self, insurer: Insurer) -> Cover:
        book = insurer.book
        first = self._waiting.pop(insurer, book.first_new)
        uncovered = book.uncovered[first:]
        return Cover(book, uncovered * (uncovered > _CRUMB), first)

    def _prior(self, insurer: Insurer, terms: Terms) -> tuple[float, float]:
        """The `mean` and `narrowing` of the valuations that this insurer buys."""
        law = self.schemes.law
        if isinstance(insurer, InformedInsurer):
            mass, cost = law.below(terms.threshold)
            if mass:
                return float(cost / mass), (terms.threshold - law.low) / (law.high - law.low)
        return terms.mean_left, 1.0

    def _hedge(self, visit: _Visit) -> list[Hedge]:
        hedger, block, size = visit.hedger, visit.block, visit.block.size
        risk = block.trend**2 + block.noise
        if size <= 0 or risk < (_CRUMB * size) ** 2:
            return []
        # A block's valuation has the prior's shape, narrowed as far as its schemes diversify.
        narrowing = visit.narrowing * block.lumpiness / size
        offsets = _type_offsets(self.schemes.law, self.rules.share_low)
        cut, *means = [visit.mean + narrowing * offset for offset in offsets]
        low_type, high_type = [Moments(mean, risk * (mean / size) ** 2, mean) for mean in means]
        high = block.true_size > cut * size
        own_type = high_type if high else low_type

        assert self.rules.regime != "none"
        swaps = solve_swap(
            low_type,
            high_type,
            share_low=self.rules.share_low,
            risk_aversion=hedger.risk_aversion,
            regime=self.rules.regime,
        )
        choice = hedger.choose_swap(
            self._menu(swaps, high), Outlook(own_type.mean, own_type.variance)
        )
        if not choice or not self._can_bear(visit, *choice):
            return [Hedge(hedger, high, size, 0.0, 0.0, np.nan)]
        hedge, fixed = choice
        from_low_swap = abs(hedge - swaps.hedge_low) + abs(fixed - swaps.fixed_low)
        from_high_swap = abs(hedge - swaps.hedge_high) + abs(fixed - swaps.fixed_high)
        basis = high_type.mean if from_high_swap < from_low_swap else low_type.mean
        placed = self._place(visit, hedge, fixed, basis)
        return [Hedge(hedger, high, size, hedge, placed * size, fixed / basis - 1)]

    def _menu(self, swaps: Swaps, high: bool) -> list[Quote]:
        if self.rules.regime == "single":
            return [Quote(None, swaps.fixed_low)]
        for_low = Quote(swaps.hedge_low, swaps.fixed_low)
        for_high = Quote(swaps.hedge_high, swaps.fixed_high)
        if self.rules.regime == "first_best":
            return [for_high if high else for_low]
        return [for_low, for_high]

    def _can_bear(self, visit: _Visit, hedge: float, fixed: float) -> bool:
        """A swap that costs more than it frees must leave an insurer solvent."""
        hedger = visit.hedger
        if not visit.cover or not isinstance(hedger, Insurer):
            return True
        ceded = visit.cover.totals().scaled(hedge)
        cost, means = fixed * ceded.public - ceded.value, max(hedger.net_worth, 0)
        if cost <= means:
            return True
        return cost + hedger.capital_for(Position.swap(-hedger.rule.longevity(ceded))).at() <= means

    def _place(self, visit: _Visit, hedge: float, fixed: float, basis: float) -> float:
        """Go through the reinsurers, richest first. Returns the share of the block placed."""
        budgets = {r: min(r.swap_capital(), r.net_worth) for r in self.reinsurers if r.active}
        hedger, block, size, placed = visit.hedger, visit.block, visit.block.size, 0.0
        lots = Totals(basis * size, stress=basis * block.stress)
        for reinsurer in _richest_first(budgets):
            rule = reinsurer.rule
            capital = reinsurer.capital_for(Position.swap(rule.longevity(lots)))
            strain = capital.at(reinsurer.policy.target)
            strain += max(basis - fixed, 0) * size
            share = hedge - placed
            if share * strain > budgets[reinsurer]:
                share = max(budgets[reinsurer], 0) / strain if strain else 0.0
            if share <= _CRUMB:
                break
            doubt = self.schemes.law.variance * visit.narrowing**2
            assumed = reinsurer.assumed.add(
                self.schemes.table, block.schemes, share * block.shares, basis, doubt
            )
            ceded = visit.cover.scaled(share) if visit.cover else None
            leg = FixedLeg.agree(block.payments, size, share * fixed, share * basis)
            self.in_force.static(hedger, reinsurer).add(ceded, assumed, leg)
            placed += share
            if isinstance(hedger, PensionFund):
                hedger.hedged = placed
                freed = (rule.for_book(lots).at() - rule.for_book(lots, ceded=1).at()) / lots.value
                hedger.swap_credit = max(min(fixed - basis, freed), 0)
            if placed >= hedge - _CRUMB:
                break
        return placed

    def _novate(self, offer: Offer, buyer: Insurer) -> None:
        """A swap follows its lives to their buyer, who pays the fund its value.

        The buyer takes over the loading too, as far as the capital that the swap frees covers it.
        """
        fund, book = offer.fund, buyer.book
        lot = book.first_new + int(np.argmax(book.schemes[book.first_new :] == fund.scheme))
        account = fund.account if fund.retained else Outside.SPONSORS
        for seller, assumed, leg in self.in_force.release(
            fund, offer.share / (fund.retained + offer.share)
        ):
            weight = assumed.totals().public / offer.size
            before = buyer.balance_sheet()
            self.in_force.static(buyer, seller).add(
                Cover(book, np.array([weight]), lot), assumed, leg
            )
            after = buyer.balance_sheet()
            freed = before.required_capital - after.required_capital
            loading = min(fund.swap_credit * weight * offer.size, freed)
            value = before.best_estimate - after.best_estimate
            buyer.ledger.pay(buyer.account, account, value + loading)


def _richest_first(budgets: dict[Reinsurer, float]) -> list[Reinsurer]:
    """Those that differ only by rounding keep their order."""
    total = sum(map(abs, budgets.values())) or 1.0
    return sorted(budgets, key=lambda reinsurer: -round(budgets[reinsurer] / total, 9))


@lru_cache(maxsize=4)
def _type_offsets(law: Law, share_low: float) -> tuple[float, float, float]:
    """From a mean of 1: the valuation that parts the types, and the mean of each."""
    cut = float(law.quantile(share_low))
    below = float(law.partial_mean(cut))
    return cut - 1, below / share_low - 1, (1 - below) / (1 - share_low) - 1
