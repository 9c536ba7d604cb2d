"""The buyout auction, which sets the year's base price and then makes the deals one by one."""

import math
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from agents import validation
from agents.accounts.book import NEGLIGIBLE
from agents.accounts.ledger import Outside
from agents.insurer import InformedInsurer, Insurer, Terms, UninformedInsurer
from longevity_common.arrays import Floats
from longevity_common.errors import check
from markets.auction.placement import Bidder, Placing, Tenders
from markets.market import Market, MarketContext
from markets.new_business import NewBusiness
from markets.offers import Offers
from markets.outcomes import AuctionOutcome, Competition, QuoteCost
from markets.sales import complete
from markets.solvers.auction import marginal_return
from markets.solvers.clearing import Clearing, clear_auction
from markets.solvers.tender import entry, mean_margin

_YEARS_TO_SPEND = 5


class _Supply(NamedTuple):
    """The insurers in a year's auction, and the assets and markup that a unit of business needs."""

    betas: dict[InformedInsurer, float]
    uninformed: list[UninformedInsurer]
    spendable: dict[Insurer, float]
    budgets: dict[Insurer, float]
    """The capital that each insurer chooses to spend. The fringe needs none, so it has no entry."""
    required_assets: float
    floor: float


class BuyoutMarket(Market):
    """The auction at which informed and uninformed insurers buy what funds offer.

    Only the informed insurer that attends a scheme's auction is shown its hidden valuation. To
    replace this auction, list a subclass in `market_classes`, and override `set_price` or `hold`.

    Examples:
        >>> class BasePriceCap(BuyoutMarket):
        ...     def set_price(self, equilibrium):
        ...         return min(equilibrium, 1.08)
    """

    name = "auction"

    def __init__(self, context: MarketContext) -> None:
        super().__init__(context)
        self._schemes, self._sheets = context.schemes, context.fund_sheets
        self._draws = context.scheme_streams("auction")
        self._cost_draws: dict[str, Any] = {}
        self._share_left = 1.0
        """The share of offers that informed insurers did not buy at the last auction."""

    def set_price(self, equilibrium: float) -> float:
        """Return the base price, on which insurers then quote, given the `equilibrium` one."""
        return equilibrium

    def hold(self, offers: Offers, unit: NewBusiness) -> AuctionOutcome:
        """Set the base price, hold a tender for each offer, and complete the deals.

        Args:
            offers: The funds' offers, with `sizes` and price `limits`. `pick` selects a subset.
            unit: What a unit of new business costs insurers, after every market's `expect`.

        Returns:
            The outcome, which each market's `clear` is then given.
        """
        offers, draws = self._shuffle(offers)
        supply, net_limits = self._supply(unit), self._net_limits(offers)
        clearing = self._solve(net_limits, offers.sizes, supply)
        base = validation.number(self, "set_price", self.set_price(clearing.price))
        check(f"the price that {type(self).__name__} sets", base, above=0, at_most=100)
        tenders = self._tenders(offers, unit, supply, clearing, base)
        # The clearing rations funds only when capital is scarce.
        served = (net_limits >= clearing.cutoff) | (clearing.cutoff <= clearing.price)
        placing = tenders.place(offers, served, self._schemes.hidden[offers.schemes], draws)
        outcome = self._outcome(offers, supply, clearing, tenders, placing)
        outcome.returns = {firm: self._best_return(firm, outcome) for firm in supply.spendable}
        for bidder in tenders.bidders:
            bidder.firm.receive(Outside.ASSET_RETURNS, -bidder.expenses)
        self._sheets.last_price = tenders.rules.large_price
        complete(placing.deals, self._sheets, self._schemes.law.variance, "new_business")
        return outcome

    def first_price(self, unit: NewBusiness) -> float:
        """Return the lowest expected price of a large deal, which funds use before any auction."""
        floor = unit.floor(self.context.target_cover, self.theta)
        return floor + mean_margin(self._costs[0], max(len(self.industry.of(UninformedInsurer)), 1))

    def _supply(self, unit: NewBusiness) -> _Supply:
        weights = {f: f.auction_weight for f in self.industry.of(InformedInsurer) if f.active}
        betas = {f: self.scenario.beta * w / sum(weights.values()) for f, w in weights.items()}
        uninformed = [firm for firm in self.industry.of(UninformedInsurer) if firm.active]
        spendable = {f: max(f.spendable, 0) for f in [*betas, *uninformed] if f.supervised}
        budgets = {
            firm: validation.budget(firm, "auction_capital", firm.auction_capital(), firm.net_worth)
            for firm in spendable
        }
        target = self._mean_target(spendable)
        terms = unit.required_assets(target), unit.floor(target, self.theta)
        return _Supply(betas, uninformed, spendable, budgets, *terms)

    def _net_limits(self, offers: Offers) -> Floats:
        """Return the highest base price that each fund would pay, allowing for a margin on top."""
        cost_range, quote_cost = self._costs
        most = max(sum(firm.active for firm in self.industry.of(UninformedInsurer)), 1)
        sizes = self._share_left * offers.sizes
        tender = entry(sizes, cost_range, quote_cost.of(offers.sizes), most)
        return offers.limits - mean_margin(cost_range, *tender)

    def _tenders(
        self, offers: Offers, unit: NewBusiness, supply: _Supply, clearing: Clearing, base: float
    ) -> Tenders:
        """Give each insurer its terms, its budget and its own costs for the year's tenders."""
        law, (cost_range, quote_cost), betas = self._schemes.law, self._costs, supply.betas
        mean_left, extra_costs = clearing.price / clearing.markup, self._extra_costs(offers)
        thresholds: dict[Insurer, float] = dict(zip(betas, clearing.thresholds, strict=True))
        if cost_range or quote_cost.usual:
            self._share_left = 1 - sum(b * float(law.cdf(thresholds[f])) for f, b in betas.items())

        def bidder(firm: Insurer, weight: float) -> Bidder:
            budget, scale = supply.budgets.get(firm, math.inf), firm.capital_scale(self.basis.rule)
            return Bidder(
                firm,
                Terms(base, thresholds.get(firm, law.high), mean_left),
                required_assets=unit.required_assets(firm.policy.target, scale),
                budget=budget,
                buffer=max(firm.net_worth - budget, 0),
                weight=weight,
                extra_costs=extra_costs[firm],
            )

        informed = [bidder(firm, beta) for firm, beta in betas.items()]
        uninformed = [
            bidder(firm, supply.budgets.get(firm, 0) + 1e-12) for firm in supply.uninformed
        ]
        largest = [b.budget / max(-b.unit_gain(mean_left, base), 1e-12) for b in uninformed]
        rules = Competition(base, cost_range, quote_cost, self._share_left, largest)
        return Tenders(rules, informed, uninformed)

    def _outcome(
        self, offers: Offers, supply: _Supply, clearing: Clearing, held: Tenders, placing: Placing
    ) -> AuctionOutcome:
        """Measure the year's price, scarcity and spare capacity.

        Equations (32) and (33) of docs/model.md.
        """
        (deals, sold, priced_out, quotes), base = placing, held.rules.base_price
        has_fringe = any(not firm.supervised for firm in supply.uninformed)
        rent, strain = clearing.markup - supply.floor, supply.required_assets - supply.floor
        sizes, price = deals.offers.sizes.tolist(), held.rules.large_price
        volumes = {buyer: sum([sizes[at] for at in won]) for buyer, won in deals.by_buyer.items()}
        if volume := sum(volumes.values()):
            price = base + float(deals.offers.sizes.dot(deals.prices - base)) / volume
        weights = [firm.auction_weight for firm in supply.betas]
        runs_on = priced_out & ~offers.buy_ins & (offers.means >= quotes)
        return AuctionOutcome(
            funds=self._sheets.totals(),
            required_assets=supply.required_assets,
            floor=supply.floor,
            competition=held.rules,
            price=price,
            markup=clearing.markup * (base / clearing.price),
            threshold=fmean(clearing.thresholds, weights) if weights else self._schemes.law.low,
            scarcity_rent=rent / supply.required_assets * (rent > NEGLIGIBLE and not has_fringe),
            usable_capital=float(offers.sizes.sum()) * strain,
            capacity=sum(supply.spendable.values()) / strain,
            yearly_capacity=sum(map(self._yearly_capital, supply.spendable)) / strain,
            terms={bidder.firm: bidder.terms for bidder in held.bidders},
            deals=deals,
            volumes=volumes,
            expenses=sum(bidder.expenses for bidder in held.bidders),
            unplaced=float(offers.sizes.dot(~priced_out & ~sold)),
            priced_out=offers.pick(np.flatnonzero(priced_out)),
            offered=offers,
            best_quotes=quotes,
            run_on=offers.pick(np.flatnonzero(runs_on)),
            quotes={bidder.firm: bidder.quotes for bidder in held.bidders},
        )

    @property
    def _costs(self) -> tuple[float, QuoteCost]:
        """The range of insurers' costs, and the cost of a quote. Both are 0 with a fringe."""
        rules = self.scenario.insurers
        cost_range, fee = (0.0, 0.0) if rules.fringe else (rules.cost_range, rules.quote_cost)
        return cost_range, QuoteCost(fee, rules.quote_size, rules.quote_scale)

    def _yearly_capital(self, firm: Insurer) -> float:
        """Return the capital that an insurer could spend in each of the next few years.

        Equation (67) of docs/model.md.
        """
        release = firm.sheet.yearly_release(firm.policy.target, self.basis)
        return max(release + firm.spendable / _YEARS_TO_SPEND, 0)

    def _extra_costs(self, offers: Offers) -> dict[Insurer, list[float]]:
        """Draw each insurer's private cost for each offer, from the insurer's own stream."""
        cost_range, costs = self._costs[0], {}
        for firm in self.industry.of(Insurer):
            draws = np.zeros(len(offers.each))
            if not self.scenario.insurers.fringe:
                if firm.name not in self._cost_draws:
                    self._cost_draws[firm.name] = self.context.scheme_streams(
                        f"costs of {firm.name}"
                    )
                stream = self._cost_draws[firm.name]
                draws = stream.draw("random", self._schemes.count)[offers.schemes]
            costs[firm] = (cost_range * draws).tolist()
        return costs

    def _shuffle(self, offers: Offers) -> tuple[Offers, Floats]:
        """Return the offers in random order, with two more uniform numbers for each."""
        # Every scheme gets its draws, so that they do not depend on who else came to market.
        draws = self._draws.draw("random", self._schemes.count, 3)[offers.schemes]
        order = draws[:, 0].argsort()
        return offers.pick(order), draws[order, 1:]

    def _mean_target(self, spendable: dict[Insurer, float]) -> float:
        """Return insurers' mean target cover, weighted by their spendable capital."""
        everyone = [*self.industry.firms, *self.industry.failed]
        targets = {firm: firm.policy.target for firm in everyone if isinstance(firm, Insurer)}
        if len(set(targets.values())) == 1 or not sum(spendable.values()):
            return min(targets.values())
        return sum(targets[firm] * own for firm, own in spendable.items()) / sum(spendable.values())

    def _best_return(self, insurer: Insurer, outcome: AuctionOutcome) -> float:
        """Return the scarcity rent or, if higher, an informed insurer's return on one more deal."""
        best = outcome.scarcity_rent
        if insurer.informed:
            law, (price, threshold, _) = self._schemes.law, outcome.terms[insurer]
            marginal = marginal_return(
                law, price, threshold, eta=outcome.required_assets, floor=outcome.floor
            )
            best = max(best, marginal)
        return best if 1 + best > 1 else 0.0

    def _solve(self, limits: Floats, sizes: Floats, supply: _Supply) -> Clearing:
        betas, budgets = supply.betas, supply.budgets
        order = limits.argsort(kind="stable")
        limits, volume_from = limits[order], np.zeros(len(order) + 1)
        volume_from[:-1] = sizes[order][::-1].cumsum()[::-1]
        return clear_auction(
            self._schemes.law,
            eta=supply.required_assets,  # The paper's η is the assets required per unit.
            betas=list(betas.values()),
            capitals=[budgets[firm] for firm in betas],
            floor=supply.floor,
            uninformed_capital=sum(budget for firm, budget in budgets.items() if firm not in betas),
            demand=lambda prices: volume_from[limits.searchsorted(prices)],
        )
