"""The reinsurance market: funds and insurers swap their longevity risk for a fixed leg."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from agents import lawful
from agents.accounts.balance_sheet import Position
from agents.accounts.book import Lots, Totals
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.schemes import SchemeTable
from agents.fund import PensionFund
from agents.hedger import Outlook, Quote
from agents.insurer import InformedInsurer, Insurer, Terms
from agents.reinsurer import Reinsurer
from markets.auction.market import AuctionOutcome
from markets.auction.new_business import Reinsurance
from markets.solvers.laws import Law
from markets.solvers.swaps import Moments, Swaps, solve_swap
from markets.swaps.blocks import Visit, measure
from markets.swaps.contracts import StaticSwap, fixed_leg
from markets.swaps.renewals import Renewals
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
    funds_gain: float = 0.0
    """For a fund: what the swap is worth to it, less what it pays."""

    @property
    def was_turned_away(self) -> bool:
        return self.ceded < (self.chosen - _CRUMB) * self.size


class SwapMarket:
    """Insurers hedge each year's new business as one block.

    A large fund that was ready, but could not pay for a buyout, hedges all that it has left.
    """

    def __init__(
        self, schemes: TradedLiabilities, funds: FundBalanceSheets, rules: SwapRules
    ) -> None:
        self.schemes, self.funds, self.industry, self.rules = schemes, funds, funds.industry, rules
        self.expected = Reinsurance()
        """Last year's reinsurance terms, which insurers expect again."""
        self._waiting: dict[Insurer, int] = {}
        """The first lot that each insurer has yet to bring to market, if it is not this year's."""
        self._renewals = Renewals(schemes, funds.industry)

    def clear(self, auction: AuctionOutcome) -> list[Hedge]:
        """Serve new business, and then renewals."""
        if self.rules.regime == "none":
            return []
        with self.industry.changing("risk_transfer"):
            renewals = self._renewals.due()
            hedges = self._serve_insurers(auction) + self._serve_funds(auction)
            hedges += [hedge for visit in renewals for hedge in self._hedge(visit)]
        turned_away = any(hedge.was_turned_away for hedge in hedges)
        for reinsurer in self.industry.of(Reinsurer):
            reinsurer.turned_away = turned_away
        return hedges

    @property
    def _table(self) -> SchemeTable:
        return self.industry.basis.schemes

    def _serve_insurers(self, auction: AuctionOutcome) -> list[Hedge]:
        new = {i: self._new_business(i) for i in auction.deals.by_buyer if i.supervised}
        new = {insurer: lots for insurer, lots in new.items() if len(lots.places)}
        blocks = measure(
            self.schemes, self._table, [(lots.schemes, lots.shares) for lots in new.values()]
        )
        hedges, cost = [], 0.0
        for (insurer, lots), block in zip(new.items(), blocks, strict=True):
            if block.is_tiny:
                self._waiting[insurer] = lots.places.item(0)
                continue
            before = insurer.best_estimate
            prior = self._prior(insurer, auction.terms[insurer])
            hedges += self._hedge(Visit(insurer, block, lots, *prior))
            cost += insurer.best_estimate - before
        size = sum(hedge.size for hedge in hedges)
        if size > _TELLING_SHARE * self._table.value.sum():
            self.expected = Reinsurance(sum(h.ceded for h in hedges) / size, cost / size)
        return hedges

    def _serve_funds(self, auction: AuctionOutcome) -> list[Hedge]:
        sold, funds, hedges = auction.deals.offers, self.funds, []
        offers = [*auction.priced_out.each, *compress(sold.each, sold.buy_ins.tolist())]
        schemes = np.concatenate([auction.priced_out.schemes, sold.schemes[sold.buy_ins]])
        large = funds.liabilities[schemes] >= self.rules.smallest_fund
        for offer in compress(offers, large.tolist()):
            fund = offer.fund
            if fund.retained and fund not in self._renewals.funds:
                whole = np.array([fund.scheme]), np.array([fund.retained])
                (block,) = measure(self.schemes, self._table, [whole])
                if not block.is_tiny:
                    hedges += self._hedge(Visit(fund, block))
        return hedges

    def _new_business(self, insurer: Insurer) -> Lots:
        return insurer.book.unhedged_from(self._waiting.pop(insurer, insurer.book.first_new))

    def _prior(self, insurer: Insurer, terms: Terms) -> tuple[float, float]:
        """The `mean` and `narrowing` of the valuations that this insurer buys."""
        law = self.schemes.law
        if isinstance(insurer, InformedInsurer):
            mass, cost = law.below(terms.threshold)
            if mass:
                return float(cost / mass), (terms.threshold - law.low) / (law.high - law.low)
        return terms.mean_left, 1.0

    def _hedge(self, visit: Visit) -> list[Hedge]:
        hedger, block, size = visit.hedger, visit.block, visit.block.size
        risk = block.trend**2 + block.noise
        if size <= 0 or risk < (_CRUMB * size) ** 2:
            return []
        # A block's valuation has the prior's shape, narrowed as far as its schemes diversify.
        narrowing = 0.0 if visit.renewal else visit.narrowing * block.lumpiness / size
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
        menu, outlook = self._menu(swaps, high), Outlook(own_type.mean, own_type.variance)
        choice = lawful.swap(hedger, hedger.choose_swap(menu, outlook), menu)
        if not choice or not self._can_bear(visit, *choice):
            self._renewals.remember(
                visit, choice[0] if choice and visit.renewal else 0, 0, visit.mean
            )
            return [Hedge(hedger, high, size, 0.0, 0.0, np.nan)]
        hedge, fixed = choice
        from_low_swap = abs(hedge - swaps.hedge_low) + abs(fixed - swaps.fixed_low)
        from_high_swap = abs(hedge - swaps.hedge_high) + abs(fixed - swaps.fixed_high)
        belief = high_type.mean if from_high_swap < from_low_swap else low_type.mean
        risk_cost = hedger.risk_cost if isinstance(hedger, PensionFund) else 0.0
        placed = self._place(visit, hedge, fixed, belief)
        self._renewals.remember(visit, hedge, placed, belief)
        ceded, gain = placed * size, 0.0
        if isinstance(hedger, PensionFund):
            gain = ceded * (outlook.mean - fixed) + risk_cost - hedger.risk_cost
        return [Hedge(hedger, high, size, hedge, ceded, fixed / belief - 1, gain)]

    def _menu(self, swaps: Swaps, high: bool) -> list[Quote]:
        if self.rules.regime == "single":
            return [Quote(None, swaps.fixed_low)]
        for_low = Quote(swaps.hedge_low, swaps.fixed_low)
        for_high = Quote(swaps.hedge_high, swaps.fixed_high)
        if self.rules.regime == "first_best":
            return [for_high if high else for_low]
        return [for_low, for_high]

    def _can_bear(self, visit: Visit, hedge: float, fixed: float) -> bool:
        """A swap that costs more than it frees must leave an insurer solvent."""
        hedger = visit.hedger
        if not visit.lots or not isinstance(hedger, Insurer):
            return True
        ceded = visit.lots.totals(self._table).scaled(hedge)
        cost, means = fixed * ceded.public - ceded.value, max(hedger.net_worth, 0)
        if cost <= means:
            return True
        relief = self.industry.basis.rule.longevity(ceded)
        return cost + hedger.capital_for(Position.swap(-relief)).at() <= means

    def _place(self, visit: Visit, hedge: float, fixed: float, belief: float) -> float:
        """Go through the reinsurers, richest first. Returns the share of the block placed."""
        reinsurers, rule = self.industry.of(Reinsurer), self.industry.basis.rule
        budgets = {
            r: lawful.budget(r, "swap_capital", r.swap_capital(), r.net_worth)
            for r in reinsurers
            if r.active
        }
        hedger, block, size, placed = visit.hedger, visit.block, visit.block.size, 0.0
        lots = Totals(belief * size, stress=belief * block.stress)
        for reinsurer in _richest_first(budgets):
            capital = reinsurer.capital_for(Position.swap(rule.longevity(lots)))
            strain = capital.at(reinsurer.policy.target) + max(belief - fixed, 0) * size
            share = hedge - placed
            if share * strain > budgets[reinsurer]:
                share = budgets[reinsurer] / strain
            if share <= _CRUMB:
                break
            doubt = self.schemes.law.variance * visit.narrowing**2
            assumed = reinsurer.assumed.add(
                self._table, block.schemes, share * block.shares, belief, doubt
            )
            ceded = visit.lots.scaled(share) if visit.lots else None
            leg = fixed_leg(block.payments, share * fixed, share * belief)
            StaticSwap(hedger, reinsurer, ceded, assumed, leg).sign(self.industry)
            placed += share
            if isinstance(hedger, PensionFund):
                self.funds.hedgers[hedger.scheme] = hedger
                freed = (rule.for_book(lots).at() - rule.for_book(lots, ceded=1).at()) / lots.value
                self.funds.swap_credits[hedger.scheme] = max(min(fixed - belief, freed), 0)
            if placed >= hedge - _CRUMB:
                break
        return placed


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
