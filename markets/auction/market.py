"""The buyout auction: one price for the year, then the deals one by one."""

import math
from dataclasses import dataclass, field
from itertools import compress
from statistics import fmean

import numpy as np

from agents import lawful
from agents.accounts.fund_sheets import FundBalanceSheets, FundTotals
from agents.insurer import InformedInsurer, Insurer, Terms, UninformedInsurer
from longevity_common.arrays import Floats
from markets.auction.new_business import Cession, NewBusiness
from markets.auction.offers import Offers
from markets.auction.placement import Bidder, Deals, place
from markets.solvers.auction import marginal_return
from markets.solvers.clearing import Clearing, clear_auction
from markets.traded_liabilities import TradedLiabilities


@dataclass
class AuctionOutcome:
    """A year's auction. Prices are per unit of public best estimate, and volumes are at it."""

    funds: FundTotals
    """The funds as they stood before it."""
    need: float
    """The assets that a unit of new business needs, at insurers' mean target cover."""
    floor: float
    price: float
    markup: float
    threshold: float
    """The highest valuation that informed insurers buy, averaged by their shares of auctions."""
    scarcity_rent: float
    usable_capital: float
    """What it would take to buy every offer at the floor markup."""
    capacity: float
    terms: dict[Insurer, Terms]
    """The terms for each insurer that took part."""
    deals: Deals
    funds_surplus: float
    """What the deals are worth to the funds, less what they pay."""
    unplaced: float
    """The volume of the offers that would have paid the price, but found no buyer."""
    priced_out: Offers
    offered: Offers
    cession: Cession
    returns: dict[Insurer, float] = field(default_factory=dict)
    """What more capital would have earned each insurer, on top of its cost."""


class BuyoutMarket:
    """Meets funds' offers with informed and uninformed insurers.

    Only this market sees hidden valuations, and it shows one only to the informed insurer that
    attends that scheme's auction.
    """

    def __init__(
        self,
        schemes: TradedLiabilities,
        funds: FundBalanceSheets,
        *,
        beta: float,
        theta: float,
        rng: np.random.Generator,
    ) -> None:
        self.schemes, self.funds, self.industry = schemes, funds, funds.industry
        self.beta = beta
        self.theta = theta
        self._rng = rng

    def clear(self, offered: Offers, kept: NewBusiness, cession: Cession) -> AuctionOutcome:
        """Set the year's price and thresholds, place the deals, and measure scarcity and capacity.

        Equations (31) and (32) of docs/model.md.
        """
        offers, draws = self._shuffle(offered)
        unit = kept.after(cession)
        weights = {f: f.auction_weight for f in self.industry.of(InformedInsurer) if f.active}
        betas = {firm: self.beta * w / sum(weights.values()) for firm, w in weights.items()}
        uninformed = [firm for firm in self.industry.of(UninformedInsurer) if firm.active]
        spendable = {f: max(f.spendable, 0) for f in [*betas, *uninformed] if f.supervised}
        budgets = {
            firm: lawful.budget(firm, "auction_capital", firm.auction_capital(), firm.net_worth)
            for firm in spendable
        }
        target = self._mean_target(spendable)
        need, floor = unit.need(target), unit.floor(target, self.theta)
        clearing = self._set_terms(offers, betas, budgets, need, floor)

        price, mean_left = clearing.price, clearing.price / clearing.markup
        thresholds = dict(zip(betas, clearing.thresholds, strict=True))
        terms: dict[Insurer, Terms] = {
            firm: Terms(price, thresholds.get(firm, self.schemes.law.high), mean_left)
            for firm in [*betas, *uninformed]
        }
        mean_threshold = self.schemes.law.low
        if betas:
            mean_threshold = fmean(clearing.thresholds, weights.values())

        def bidder(firm: Insurer, weight: float) -> Bidder:
            budget = budgets.get(firm, math.inf)
            return Bidder(firm, terms[firm], unit.need(firm.policy.target), budget, weight)

        willing = offers.limits >= price
        deals, sold = place(
            offers,
            willing & (offers.limits >= clearing.cutoff),
            self.schemes.hidden,
            draws,
            [bidder(firm, beta) for firm, beta in betas.items()],
            [bidder(firm, budgets.get(firm, 0) + 1e-12) for firm in uninformed],
        )
        has_fringe = any(not firm.supervised for firm in uninformed)
        outcome = AuctionOutcome(
            funds=self.funds.totals(),
            need=need,
            floor=floor,
            price=price,
            markup=clearing.markup,
            threshold=mean_threshold,
            scarcity_rent=0.0 if has_fringe else _above_rounding(clearing.markup - floor) / need,
            usable_capital=float(offers.sizes.sum()) * (need - floor),
            capacity=sum(spendable.values()) / (need - floor),
            terms=terms,
            deals=deals,
            funds_surplus=float(deals.offers.sizes.dot(deals.offers.worths - price)),
            unplaced=float(offers.sizes.dot(willing & ~sold)),
            priced_out=offers.pick(np.flatnonzero(~willing)),
            offered=offers,
            cession=cession,
        )
        outcome.returns = {firm: self._best_return(firm, outcome) for firm in spendable}
        with self.industry.changing("new_business"):
            self._complete(deals, price)
        return outcome

    def _shuffle(self, offers: Offers) -> tuple[Offers, Floats]:
        """The offers in random order, with two more uniform numbers for each."""
        # Every scheme gets its draws, so that they do not depend on who else came to market.
        draws = self._rng.random((self.schemes.count, 3))[offers.schemes]
        order = draws[:, 0].argsort()
        return offers.pick(order), draws[order, 1:]

    def _mean_target(self, spendable: dict[Insurer, float]) -> float:
        """Insurers' mean target cover, weighted by spendable capital. The fringe's target is 1."""
        everyone = [*self.industry.firms, *self.industry.failed]
        targets = {firm: firm.policy.target for firm in everyone if isinstance(firm, Insurer)}
        if len(set(targets.values())) == 1 or not sum(spendable.values()):
            return min(targets.values())
        return sum(targets[firm] * own for firm, own in spendable.items()) / sum(spendable.values())

    def _best_return(self, insurer: Insurer, outcome: AuctionOutcome) -> float:
        """The better of the scarcity rent and an informed insurer's return on one more deal."""
        best = outcome.scarcity_rent
        if isinstance(insurer, InformedInsurer):
            threshold = outcome.terms[insurer].threshold
            marginal = marginal_return(
                self.schemes.law, outcome.price, threshold, eta=outcome.need, floor=outcome.floor
            )
            best = max(best, marginal)
        return best if 1 + best > 1 else 0.0

    def _set_terms(
        self,
        offers: Offers,
        betas: dict[InformedInsurer, float],
        budgets: dict[Insurer, float],
        need: float,
        floor: float,
    ) -> Clearing:
        order = offers.limits.argsort(kind="stable")
        limits, volume_from = offers.limits[order], np.zeros(len(order) + 1)
        volume_from[:-1] = offers.sizes[order][::-1].cumsum()[::-1]
        return clear_auction(
            self.schemes.law,
            eta=need,
            betas=list(betas.values()),
            capitals=[budgets[firm] for firm in betas],
            floor=floor,
            uninformed_capital=sum(budget for firm, budget in budgets.items() if firm not in betas),
            demand=lambda prices: volume_from[limits.searchsorted(prices)],
        )

    def _complete(self, deals: Deals, price: float) -> None:
        """Move the premiums and the liabilities."""
        sold, self.funds.last_price = deals.offers, price
        buyers = np.array([buyer.account for buyer in deals.buyers], dtype=np.intp)
        self.funds.sell(sold.schemes, sold.shares, sold.buy_ins, price * sold.sizes, buyers)
        for offer in compress(sold.each, (self.funds.retained[sold.schemes] == 0).tolist()):
            offer.fund.remove()
        for insurer, places in deals.by_buyer.items():
            own = np.array(places)
            doubt = 0.0 if isinstance(insurer, InformedInsurer) else self.schemes.law.variance
            self.industry.insure(
                insurer, sold.schemes[own], sold.shares[own], deals.reserved[own], doubt
            )


def _above_rounding(gap: float) -> float:
    return gap if gap > 1e-9 else 0.0
