"""The buyout auction: one price for the year, then the deals one by one."""

import math
from itertools import compress
from statistics import fmean
from typing import Any

import numpy as np

from agents import lawful
from agents.accounts.book import NEGLIGIBLE
from agents.accounts.contract import Sale
from agents.accounts.ledger import Outside
from agents.fund import Offer
from agents.insurer import InformedInsurer, Insurer, Terms, UninformedInsurer
from longevity_common.arrays import Floats
from longevity_common.errors import check
from markets.auction.placement import Bidder, Tenders
from markets.market import Market, Venue
from markets.new_business import NewBusiness
from markets.offers import Offers
from markets.outcomes import AuctionOutcome, Competition, Deals, QuoteCost, Row
from markets.solvers.auction import marginal_return
from markets.solvers.clearing import Clearing, clear_auction
from markets.solvers.tender import entry, mean_margin

_YEARS_TO_SPEND = 5


class BuyoutMarket(Market):
    """The auction at which informed and uninformed insurers buy what funds offer.

    Only the informed insurer that attends a scheme's auction is shown its hidden valuation. A
    subclass among `market_classes` replaces this auction: override `set_price`, or `hold`.

    Examples:
        >>> class BasePriceCap(BuyoutMarket):
        ...     def set_price(self, equilibrium):
        ...         return min(equilibrium, 1.08)
    """

    name = "auction"

    def __init__(self, venue: Venue) -> None:
        super().__init__(venue)
        self._schemes, self._sheets = venue.schemes, venue.fund_sheets
        self._draws = venue.scheme_streams("auction")
        self._cost_draws: dict[str, Any] = {}
        self._share_left = 1.0
        """The share of offers that informed insurers left at the last auction."""

    def set_price(self, equilibrium: float) -> float:
        """Return the base price, on which insurers then quote, given the `equilibrium` one."""
        return equilibrium

    def hold(self, offers: Offers, unit: NewBusiness) -> AuctionOutcome:
        """Set the base price and thresholds, tender the offers, and measure scarcity and capacity.

        Equations (32) and (33) of docs/model.md.

        Args:
            offers: What funds offer: their `sizes` and price `limits`, from which to `pick` some.
            unit: What a unit of new business costs insurers, after every market's `expect`.

        Returns:
            The outcome, which each market's `clear` is then given.
        """
        offers, draws = self._shuffle(offers)
        law, beta, theta = self._schemes.law, self.scenario.beta, self.theta
        weights = {f: f.auction_weight for f in self.industry.of(InformedInsurer) if f.active}
        betas = {firm: beta * w / sum(weights.values()) for firm, w in weights.items()}
        uninformed = [firm for firm in self.industry.of(UninformedInsurer) if firm.active]
        spendable = {f: max(f.spendable, 0) for f in [*betas, *uninformed] if f.supervised}
        budgets = {
            firm: lawful.budget(firm, "auction_capital", firm.auction_capital(), firm.net_worth)
            for firm in spendable
        }
        target = self._mean_target(spendable)
        required, floor = unit.required_assets(target), unit.floor(target, theta)
        # Funds pay the tender's margin too, so they leave the market at a lower base price.
        cost_range, quote_cost = self._costs
        fees, most = quote_cost.of(offers.sizes), max(len(uninformed), 1)
        tender = entry(self._share_left * offers.sizes, cost_range, fees, most)
        net_limits = offers.limits - mean_margin(cost_range, *tender)
        clearing = self._solve(net_limits, offers.sizes, betas, budgets, required, floor)

        base = lawful.number(self, "set_price", self.set_price(clearing.price))
        check(f"the price that {type(self).__name__} sets", base, above=0, at_most=100)
        mean_left = clearing.price / clearing.markup
        thresholds = dict(zip(betas, clearing.thresholds, strict=True))
        terms: dict[Insurer, Terms] = {
            firm: Terms(base, thresholds.get(firm, law.high), mean_left)
            for firm in [*betas, *uninformed]
        }
        if cost_range or quote_cost.usual:
            self._share_left = 1 - sum(betas[f] * float(law.cdf(x)) for f, x in thresholds.items())
        extra_costs = self._extra_costs(offers)

        def bidder(firm: Insurer, weight: float) -> Bidder:
            budget = budgets.get(firm, math.inf)
            return Bidder(
                firm,
                terms[firm],
                required_assets=unit.required_assets(firm.policy.target),
                budget=budget,
                buffer=max(firm.net_worth - budget, 0),
                weight=weight,
                extra_costs=extra_costs[firm],
            )

        insiders = [bidder(firm, beta) for firm, beta in betas.items()]
        quoters = [bidder(firm, budgets.get(firm, 0) + 1e-12) for firm in uninformed]
        largest = [b.budget / max(-b.unit_gain(mean_left, base), 1e-12) for b in quoters]
        competition = Competition(base, cost_range, quote_cost, self._share_left, largest)
        # Only where capital is scarce does the clearing leave some funds out.
        served = (net_limits >= clearing.cutoff) | (clearing.cutoff <= clearing.price)
        valuations = self._schemes.hidden[offers.schemes]
        deals, sold, priced_out, quotes = Tenders(competition, insiders, quoters).place(
            offers, served, valuations, draws
        )

        has_fringe = any(not firm.supervised for firm in uninformed)
        rent, sizes = clearing.markup - floor, deals.offers.sizes.tolist()
        volumes = {buyer: sum([sizes[at] for at in won]) for buyer, won in deals.by_buyer.items()}
        price = competition.large_price
        if volume := sum(volumes.values()):
            price = base + float(deals.offers.sizes.dot(deals.prices - base)) / volume
        outcome = AuctionOutcome(
            funds=self._sheets.totals(),
            required_assets=required,
            floor=floor,
            competition=competition,
            price=price,
            markup=clearing.markup * (base / clearing.price),
            threshold=fmean(clearing.thresholds, weights.values()) if betas else law.low,
            scarcity_rent=rent / required if rent > NEGLIGIBLE and not has_fringe else 0.0,
            usable_capital=float(offers.sizes.sum()) * (required - floor),
            capacity=sum(spendable.values()) / (required - floor),
            yearly_capacity=sum(map(self._yearly_capital, spendable)) / (required - floor),
            terms=terms,
            deals=deals,
            volumes=volumes,
            expenses=sum(each.expenses for each in insiders + quoters),
            unplaced=float(offers.sizes.dot(~priced_out & ~sold)),
            priced_out=offers.pick(np.flatnonzero(priced_out)),
            offered=offers,
            best_quotes=quotes,
            run_on=offers.pick(
                np.flatnonzero(priced_out & ~offers.buy_ins & (offers.means >= quotes))
            ),
            quoted={each.firm: each.quoted for each in insiders + quoters},
        )
        outcome.returns = {firm: self._best_return(firm, outcome) for firm in spendable}
        for each in insiders + quoters:
            each.firm.receive(Outside.ASSET_RETURNS, -each.expenses)
        self._sheets.last_price = competition.large_price
        self._complete(deals)
        return outcome

    def clear(self, auction: AuctionOutcome) -> Row:
        """Return any further columns on the year's `auction`, whose deals have been made."""
        return {}

    def first_price(self, unit: NewBusiness) -> float:
        """Return the least that a large deal would cost, which funds go by before any auction."""
        floor = unit.floor(self.venue.target_cover, self.theta)
        return floor + mean_margin(self._costs[0], max(len(self.industry.of(UninformedInsurer)), 1))

    @property
    def _costs(self) -> tuple[float, QuoteCost]:
        """The range of insurers' costs, and the cost of a quote. The fringe competes both away."""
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
        """Draw each insurer's own cost of each offer, from a stream that is its own."""
        cost_range, costs = self._costs[0], {}
        for firm in self.industry.of(Insurer):
            draws = np.zeros(len(offers.each))
            if not self.scenario.insurers.fringe:
                if firm.name not in self._cost_draws:
                    self._cost_draws[firm.name] = self.venue.scheme_streams(f"costs of {firm.name}")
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

    def _solve(
        self,
        limits: Floats,
        sizes: Floats,
        betas: dict[InformedInsurer, float],
        budgets: dict[Insurer, float],
        required_assets: float,
        floor: float,
    ) -> Clearing:
        order = limits.argsort(kind="stable")
        limits, volume_from = limits[order], np.zeros(len(order) + 1)
        volume_from[:-1] = sizes[order][::-1].cumsum()[::-1]
        return clear_auction(
            self._schemes.law,
            eta=required_assets,  # The paper's η is all that a unit needs, with no reinsurance.
            betas=list(betas.values()),
            capitals=[budgets[firm] for firm in betas],
            floor=floor,
            uninformed_capital=sum(budget for firm, budget in budgets.items() if firm not in betas),
            demand=lambda prices: volume_from[limits.searchsorted(prices)],
        )

    def _complete(self, deals: Deals) -> None:
        """Move the premiums and the liabilities, and then the contracts that cover them."""
        sheets, sold = self._sheets, deals.offers
        buyers = np.array([buyer.account for buyer in deals.buyers], dtype=np.intp)
        sheets.sell(sold.schemes, sold.shares, sold.buy_ins, deals.prices * sold.sizes, buyers)
        for offer in compress(sold.each, (sheets.retained[sold.schemes] == 0).tolist()):
            offer.fund.remove()
        for insurer, places in deals.by_buyer.items():
            own = np.array(places)
            variance = 0.0 if insurer.informed else self._schemes.law.variance
            self.industry.insure(
                insurer, sold.schemes[own], sold.shares[own], deals.reserved[own], variance
            )
        self.industry.attribute("new_business")
        for scheme, offer, buyer in zip(
            sold.schemes.tolist(), sold.each, deals.buyers, strict=True
        ):
            if scheme in sheets.hedgers:
                self._novate(offer, buyer)

    def _novate(self, offer: Offer, buyer: Insurer) -> None:
        """Let a fund's contracts follow its lives. Its sponsor takes what is left at the end."""
        fund, book = offer.fund, buyer.book
        lot = book.first_new + np.flatnonzero(book.schemes[book.first_new :] == fund.scheme)
        sale = Sale(buyer, book.lots(lot, np.ones(1)), offer.share / (fund.retained + offer.share))
        for contract in self.industry.contracts_of(fund):
            contract.novate(sale, self.industry)
        if not fund.retained:
            self._sheets.from_sponsors("top_up", -fund.assets, fund.scheme)
            del self._sheets.hedgers[fund.scheme]
