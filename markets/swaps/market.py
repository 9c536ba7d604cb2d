"""The reinsurance market: funds and insurers swap their longevity risk for a fixed leg."""

from dataclasses import replace
from functools import lru_cache
from math import fsum
from typing import Any

import numpy as np

from agents import validation
from agents.accounts.balance_sheet import Position
from agents.accounts.book import NEGLIGIBLE, Lots, Totals
from agents.accounts.schemes import SchemeTable
from agents.firm import Firm
from agents.fund import PensionFund
from agents.hedger import Outlook, Quote
from agents.insurer import Insurer, Terms
from agents.reinsurer import Reinsurer
from markets.market import Market, MarketContext
from markets.new_business import NewBusiness
from markets.outcomes import AuctionOutcome, Hedge, Row, weighted_mean
from markets.solvers.laws import Law
from markets.solvers.swaps import Moments, Swaps, solve_swap_at_cost
from markets.swaps.blocks import Visit, measure
from markets.swaps.contracts import StaticSwap, fixed_leg
from markets.swaps.old_business import Renewals, sign_opening_swaps

# If a year's business is below this share of all liabilities, it is too small to update the terms
# that insurers expect next year.
_LEAST_INFORMATIVE_SHARE = 0.001


class SwapMarket(Market):
    """Insurers swap each year's new business with reinsurers, as one block.

    A large fund that was ready to sell, but could not or would not pay for a buyout, swaps the
    liabilities that it still holds.
    """

    name = "swaps"

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        self._schemes, self._sheets = context.schemes, context.fund_sheets
        self._ceded = self._cost = 0.0
        """The share of last year's new business that was swapped, and the cost per unit of it."""
        self._waiting: dict[Insurer, int] = {}
        """For each insurer whose block was too small to hedge, the index of its first lot."""
        self._renewals = Renewals(context.schemes, self.industry)

    @staticmethod
    def is_allowed(scenario: Any) -> bool:
        return scenario.risk_transfer and scenario.swaps != "none"

    def open_books(self) -> None:
        self._ceded, self._cost = sign_opening_swaps(self.context)
        if self._ceded:
            # On new business, reinsurers will charge at least for the capital that a swap takes.
            unit, target = NewBusiness.of(self._sheets), self.context.target_cover
            left = self.basis.rule.for_book(unit.pensions, self._ceded)
            moved = unit.capital.at(target) - left.at(target)
            self._cost = max(self._cost, self.theta * moved)

    def expect(self, unit: NewBusiness) -> NewBusiness:
        """Return the unit after swaps, assuming that last year's terms apply again."""
        if not self.is_allowed(self.scenario):
            return unit
        unit = unit.with_cover(cost=self._cost, freed=0.0)
        capital = self.basis.rule.for_book(unit.pensions, self._ceded)
        return replace(unit, capital=capital, unswapped=1 - self._ceded)

    def clear(self, auction: AuctionOutcome) -> Row:
        """Serve new business, and then renewals."""
        self.hedges = []
        if self.is_allowed(self.scenario):
            renewals = self._renewals.due()
            self.hedges = self._serve_insurers(auction) + self._serve_funds(auction)
            self.hedges += [hedge for visit in renewals for hedge in self._hedge(visit)]
        turned_away = any(hedge.was_turned_away for hedge in self.hedges)
        for reinsurer in self.industry.of(Reinsurer):
            reinsurer.turned_away = turned_away
            # Scenarios of format 1 must keep their results. So with no risk transfer at all,
            # reinsurers count as having been asked.
            reinsurer.was_asked = bool(self.hedges) or not self.scenario.risk_transfer
        placed = [hedge for hedge in self.hedges if hedge.ceded]
        return {
            "swap_volume": fsum(hedge.ceded for hedge in placed),
            "fund_swap_volume": fsum(h.ceded for h in placed if h.hedger.sector == "funds"),
            "swap_loading": weighted_mean((hedge.loading, hedge.ceded) for hedge in placed),
            "funds_gain": fsum(hedge.funds_gain for hedge in self.hedges),
        }

    @property
    def _table(self) -> SchemeTable:
        return self.basis.schemes

    def _serve_insurers(self, auction: AuctionOutcome) -> list[Hedge]:
        new = {i: self._new_business(i) for i in auction.volumes if i.supervised}
        new = {insurer: lots for insurer, lots in new.items() if len(lots.places)}
        blocks = measure(
            self._schemes, self._table, [(lots.schemes, lots.shares) for lots in new.values()]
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
        if size > _LEAST_INFORMATIVE_SHARE * self._table.value.sum():
            self._ceded, self._cost = sum(hedge.ceded for hedge in hedges) / size, cost / size
        return hedges

    def _serve_funds(self, auction: AuctionOutcome) -> list[Hedge]:
        sold, funds, hedges = auction.deals.offers, self._sheets, []
        unsold = [*auction.priced_out.schemes, *sold.schemes[sold.buy_ins], *funds.holding_back]
        schemes = np.array(unsold, dtype=np.intp)
        large = funds.liabilities[schemes] >= self.scenario.funds.hedge_from
        for fund in (self.context.funds[scheme] for scheme in schemes[large].tolist()):
            if fund.retained and fund not in self._renewals.funds:
                share = np.array([fund.retained * max(1 - fund.hedged, 0)])
                (block,) = measure(self._schemes, self._table, [(np.array([fund.scheme]), share)])
                if not block.is_tiny:
                    hedges += self._hedge(Visit(fund, block))
        return hedges

    def _new_business(self, insurer: Insurer) -> Lots:
        return insurer.book.unhedged_from(self._waiting.pop(insurer, insurer.book.first_new))

    def _prior(self, insurer: Insurer, terms: Terms) -> tuple[float, float]:
        """Return the `mean` and `narrowing` of the valuations that this insurer buys."""
        law = self._schemes.law
        if insurer.informed:
            mass, cost = law.below(terms.threshold)
            if mass:
                return float(cost / mass), (terms.threshold - law.low) / (law.high - law.low)
        return terms.mean_left, 1.0

    def _hedge(self, visit: Visit) -> list[Hedge]:
        """Offer swaps to a hedger, and place the one it chooses. Return at most one `Hedge`."""
        hedger, block, size = visit.hedger, visit.block, visit.block.size
        risk = block.trend**2 + block.noise
        if size <= 0 or risk < (NEGLIGIBLE * size) ** 2:
            return []
        # A block's valuation has the shape of the prior, narrowed by diversification across its
        # schemes.
        narrowing = 0.0 if visit.renewal else visit.narrowing * block.lumpiness / size
        share_low = self.scenario.reinsurers.share_low
        offsets = _type_offsets(self._schemes.law, share_low)
        cut, *means = [visit.mean + narrowing * offset for offset in offsets]
        saving, cost = self._capital_costs(visit)
        low_type, high_type = [
            Moments(mean + saving, risk * (mean / size) ** 2, mean) for mean in means
        ]
        high = block.true_size > cut * size
        own_type = high_type if high else low_type

        # The hedger keeps its saving on capital, less what the reinsurer needs to break even.
        aversion, regime = hedger.risk_aversion, self.scenario.swaps
        swaps = solve_swap_at_cost(
            low_type, high_type, share_low, aversion, regime, cost - saving, rebate=saving
        )
        menu, outlook = self._menu(swaps, high), Outlook(own_type.mean, own_type.variance)
        choice = validation.swap(hedger, hedger.choose_swap(menu, outlook), menu)
        if not choice or not self._can_bear(visit, *choice):
            self._renewals.remember(
                visit, choice[0] if choice and visit.renewal else 0, 0, visit.mean
            )
            return [Hedge(hedger, high, size, chosen=0.0)]
        hedge, fixed = choice
        from_low_swap = abs(hedge - swaps.hedge_low) + abs(fixed - swaps.fixed_low)
        from_high_swap = abs(hedge - swaps.hedge_high) + abs(fixed - swaps.fixed_high)
        belief = means[from_high_swap < from_low_swap]
        risk_cost = hedger.risk_cost if isinstance(hedger, PensionFund) else 0.0
        placed = self._place(visit, hedge, fixed, belief)
        self._renewals.remember(visit, hedge, placed, belief)
        ceded, gain = placed * size, 0.0
        if isinstance(hedger, PensionFund):
            gain = ceded * (outlook.mean - fixed) + risk_cost - hedger.risk_cost
        loading = fixed / belief - 1
        return [Hedge(hedger, high, size, hedge, ceded=ceded, loading=loading, funds_gain=gain)]

    def _capital_costs(self, visit: Visit) -> tuple[float, float]:
        """Return the hedger's saving and the reinsurer's cost of capital, per unit swapped.

        Each is θ times the change in the capital that the party holds.

        Equation (61) of docs/model.md.
        """
        block, theta, hedger = visit.block, self.theta, visit.hedger
        sellers = [firm for firm in self.industry.of(Reinsurer) if firm.active]
        if not (theta and sellers):
            return 0.0, 0.0
        charge = visit.mean * self.basis.rule.longevity(Totals(block.size, stress=block.stress))

        def cost_to(firm: Firm, longevity: float) -> float:
            capital = firm.capital_for(Position.swap(longevity)).at(firm.policy.target)
            return theta * capital / block.size

        saving = -cost_to(hedger, -charge) if isinstance(hedger, Insurer) else 0.0
        return max(saving, 0), cost_to(max(sellers, key=lambda firm: firm.spendable), charge)

    def _menu(self, swaps: Swaps, high: bool) -> list[Quote]:
        if self.scenario.swaps == "single":
            return [Quote(None, swaps.fixed_low)]
        for_low = Quote(swaps.hedge_low, swaps.fixed_low)
        for_high = Quote(swaps.hedge_high, swaps.fixed_high)
        if self.scenario.swaps == "first_best":
            return [for_high if high else for_low]
        return [for_low, for_high]

    def _can_bear(self, visit: Visit, hedge: float, fixed: float) -> bool:
        """Return whether the hedger can pay for a swap, which may cost more than it frees.

        A fund pays the loading out of its assets. An insurer must keep a net worth of 0.
        """
        hedger = visit.hedger
        if isinstance(hedger, PensionFund):
            assets = hedger.assets + self.industry.position(hedger).value
            return (fixed - 1) * hedge * visit.block.size <= assets
        assert visit.lots
        ceded = visit.lots.totals(self._table).scaled(hedge)
        cost, available = fixed * ceded.public - ceded.value, max(hedger.net_worth, 0)
        if cost <= available:
            return True
        relief = self.basis.rule.longevity(ceded)
        return cost + hedger.capital_for(Position.swap(-relief)).at() <= available

    def _place(self, visit: Visit, hedge: float, fixed: float, belief: float) -> float:
        """Place a swap with the reinsurers, and return the share of the block that was placed.

        The reinsurer with the largest budget is asked first.
        """
        reinsurers, rule = self.industry.of(Reinsurer), self.basis.rule
        budgets = {
            r: validation.budget(r, "swap_capital", r.swap_capital(), r.net_worth)
            for r in reinsurers
            if r.active
        }
        hedger, block, size, placed = visit.hedger, visit.block, visit.block.size, 0.0
        lots = Totals(belief * size, stress=belief * block.stress)
        for reinsurer in _largest_budget_first(budgets):
            capital = reinsurer.capital_for(Position.swap(rule.longevity(lots)))
            strain = capital.at(reinsurer.policy.target) + max(belief - fixed, 0) * size
            share = hedge - placed
            if share * strain > budgets[reinsurer]:
                share = budgets[reinsurer] / strain
            if share <= NEGLIGIBLE:
                break
            variance = self._schemes.law.variance * visit.narrowing**2
            assumed = reinsurer.assumed.add(
                self._table, block.schemes, share * block.shares, belief, variance
            )
            ceded = visit.lots.scaled(share) if visit.lots else None
            leg = fixed_leg(block.payments, share * fixed, share * belief)
            StaticSwap(hedger, reinsurer, ceded, assumed, leg).sign(self.industry)
            placed += share
            if isinstance(hedger, PensionFund):
                freed = (rule.for_book(lots).at() - rule.for_book(lots, ceded=1).at()) / lots.value
                self._sheets.swap_credits[hedger.scheme] = max(min(fixed - belief, freed), 0)
            if placed >= hedge - NEGLIGIBLE:
                break
        return placed


def _largest_budget_first(budgets: dict[Reinsurer, float]) -> list[Reinsurer]:
    """Sort reinsurers by budget. Those that differ only by rounding keep their order."""
    total = sum(map(abs, budgets.values())) or 1.0
    return sorted(budgets, key=lambda reinsurer: -round(budgets[reinsurer] / total, 9))


@lru_cache(maxsize=4)
def _type_offsets(law: Law, share_low: float) -> tuple[float, float, float]:
    """Return the valuation that separates the two types, and each type's mean, each minus 1."""
    cut = float(law.quantile(share_low))
    below = float(law.partial_mean(cut))
    return cut - 1, below / share_low - 1, (1 - below) / (1 - share_low) - 1
