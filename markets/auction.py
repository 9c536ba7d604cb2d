"""The buyout auction: one price for the year, then the deals one by one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from agents.insurer import InformedInsurer, Insurer, Terms, UninformedInsurer
from agents.offer import Offer
from markets.new_business import NewBusiness
from markets.solvers.auction import marginal_return
from markets.solvers.clearing import Clearing, clear_auction
from markets.traded_liabilities import TradedLiabilities


@dataclass(slots=True)
class Deal:
    offer: Offer
    insurer: Insurer
    valuation: float
    """The scheme's hidden valuation, for the record."""
    reserved: float
    """The valuation that the buyer reserves on."""
    surplus: float
    """What the deal is worth to the fund, less what it pays."""


@dataclass
class AuctionOutcome:
    """A year's auction. Prices are per unit of public best estimate, and volumes are at it."""

    eta: float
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
    discounts: dict[Insurer, float] = field(default_factory=dict)
    """Each insurer's discount factor δ, from the better of its two returns on freed capital."""
    deals: list[Deal] = field(default_factory=list)
    unplaced: list[Offer] = field(default_factory=list)
    priced_out: list[Offer] = field(default_factory=list)


class BuyoutMarket:
    """Meets funds' offers with informed and uninformed insurers.

    Only this market sees hidden valuations, and it shows one only to the informed insurer that
    attends that scheme's auction.
    """

    def __init__(
        self,
        schemes: TradedLiabilities,
        informed: dict[InformedInsurer, float],
        uninformed: Sequence[UninformedInsurer],
        *,
        beta: float,
        theta: float,
        rng: np.random.Generator,
    ) -> None:
        """`informed` gives each informed insurer's weight in sharing out `beta`."""
        self.schemes = schemes
        self.informed = informed
        self.uninformed = uninformed
        self.beta = beta
        self.theta = theta
        self._rng = rng

    def clear(self, offers: Sequence[Offer], unit: NewBusiness) -> AuctionOutcome:
        """Set the year's price and thresholds, place the deals, and measure scarcity and capacity.

        Equations (27) and (28) of docs/model.md.
        """
        weights = {firm: weight for firm, weight in self.informed.items() if firm.active}
        betas = {firm: self.beta * w / sum(weights.values()) for firm, w in weights.items()}
        uninformed = [firm for firm in self.uninformed if firm.active]
        spendable = {f: max(f.spendable, 0) for f in [*betas, *uninformed] if f.supervised}
        budgets = {firm: max(min(firm.auction_capital(), firm.net_worth), 0) for firm in spendable}
        target = self._mean_target(spendable)
        eta, floor = unit.need(target), unit.floor(target, self.theta)
        clearing = self._set_terms(offers, betas, budgets, eta, floor)

        price, mean_left = clearing.price, clearing.price / clearing.markup
        thresholds = dict(zip(betas, clearing.thresholds, strict=True))
        terms: dict[Insurer, Terms] = {
            firm: Terms(price, thresholds.get(firm, self.schemes.law.high), mean_left)
            for firm in [*betas, *uninformed]
        }
        mean_threshold = self.schemes.law.low
        if betas:
            mean_threshold = float(np.average(clearing.thresholds, weights=list(weights.values())))
        has_fringe = any(not firm.supervised for firm in uninformed)
        outcome = AuctionOutcome(
            eta=eta,
            floor=floor,
            price=price,
            markup=clearing.markup,
            threshold=mean_threshold,
            scarcity_rent=0.0 if has_fringe else _above_rounding(clearing.markup - floor) / eta,
            usable_capital=sum([offer.size for offer in offers]) * (eta - floor),
            capacity=sum(spendable.values()) / (eta - floor),
            terms=terms,
        )
        outcome.discounts = {firm: self._discount(firm, outcome) for firm in spendable}
        needs = {firm: unit.need(firm.policy.target) for firm in budgets}
        self._place(offers, clearing.cutoff, betas, uninformed, budgets, needs, outcome)
        self._complete(outcome)
        return outcome

    def _mean_target(self, spendable: dict[Insurer, float]) -> float:
        """Insurers' mean target cover, weighted by spendable capital. The fringe's target is 1."""
        targets = {firm: firm.policy.target for firm in [*self.informed, *self.uninformed]}
        if len(set(targets.values())) == 1 or not sum(spendable.values()):
            return min(targets.values())
        return sum(targets[firm] * own for firm, own in spendable.items()) / sum(spendable.values())

    def _discount(self, insurer: Insurer, outcome: AuctionOutcome) -> float:
        """The insurer's discount factor δ, from the better of its two returns on freed capital.

        Equation (32) of docs/model.md.
        """
        best = outcome.scarcity_rent
        if isinstance(insurer, InformedInsurer):
            threshold = outcome.terms[insurer].threshold
            marginal = marginal_return(
                self.schemes.law, outcome.price, threshold, eta=outcome.eta, floor=outcome.floor
            )
            best = max(best, marginal)
        return 1 / (1 + best)

    def _set_terms(
        self,
        offers: Sequence[Offer],
        betas: dict[InformedInsurer, float],
        budgets: dict[Insurer, float],
        eta: float,
        floor: float,
    ) -> Clearing:
        limits = np.array([offer.limit for offer in offers])
        order = np.argsort(limits, kind="stable")
        limits, sizes = limits[order], np.array([offer.size for offer in offers])[order]
        volume_from = np.append(np.cumsum(sizes[::-1])[::-1], 0)
        return clear_auction(
            self.schemes.law,
            eta=eta,
            betas=list(betas.values()),
            capitals=[budgets[firm] for firm in betas],
            floor=floor,
            uninformed_capital=sum(budget for firm, budget in budgets.items() if firm not in betas),
            demand=lambda prices: volume_from[np.searchsorted(limits, prices)],
        )

    def _place(
        self,
        offers: Sequence[Offer],
        cutoff: float,
        betas: dict[InformedInsurer, float],
        uninformed: list[UninformedInsurer],
        budgets: dict[Insurer, float],
        needs: dict[Insurer, float],
        outcome: AuctionOutcome,
    ) -> None:
        """Match offers to buyers in random order, each within what is left of its budget."""
        informed, hidden = list(betas), self.schemes.hidden
        # Uninformed insurers are asked in turn. The first is drawn in proportion to its budget.
        rota = np.cumsum([budgets.get(firm, 0) + 1e-12 for firm in uninformed])

        def take(firm: Insurer, offer: Offer, valuation: float, reserved: float) -> bool:
            if firm.supervised:
                left = budgets[firm] + offer.size * (outcome.price - needs[firm] * reserved)
                # At a markup of η a deal pays for itself, but for rounding.
                if left < -1e-12 * offer.size:
                    return False
                budgets[firm] = left if left > 0 else 0.0
            surplus = offer.size * (offer.fund.willing_price() - outcome.price)
            outcome.deals.append(Deal(offer, firm, valuation, reserved, surplus))
            return True

        def place(offer: Offer, valuation: float, seat: int, first: int) -> bool:
            if seat < len(informed):
                firm = informed[seat]
                if firm.bids(offer, outcome.terms[firm], valuation) and take(
                    firm, offer, valuation, valuation
                ):
                    return True
            for other in uninformed[first:] + uninformed[:first]:
                terms = outcome.terms[other]
                if other.bids(offer, terms) and take(other, offer, valuation, terms.mean_left):
                    return True
            return False

        # Every scheme gets its draws, so that they do not depend on who else came to market.
        schemes = np.array([offer.fund.scheme for offer in offers], dtype=np.intp)
        turns, attendances, first_asked = self._rng.random((self.schemes.count, 3))[schemes].T
        seats = np.searchsorted(np.cumsum(list(betas.values())), attendances, side="right")
        firsts = np.searchsorted(rota, first_asked * rota[-1:].sum(), side="right")
        order = np.argsort(turns)
        columns = (column[order].tolist() for column in (hidden[schemes], seats, firsts))
        for index, valuation, seat, first in zip(order.tolist(), *columns, strict=True):
            offer = offers[index]
            if offer.limit < outcome.price:
                outcome.priced_out.append(offer)
            elif offer.limit < cutoff or not place(offer, valuation, seat, first):
                outcome.unplaced.append(offer)

    def _complete(self, outcome: AuctionOutcome) -> None:
        """Move the premiums and the liabilities."""
        if not (deals := outcome.deals):
            return
        offers, buyers = [deal.offer for deal in deals], [deal.insurer for deal in deals]
        offers[0].fund.sheets.sell(offers, outcome.price, [buyer.account for buyer in buyers])
        schemes = np.array([offer.fund.scheme for offer in offers])
        shares = np.array([offer.share for offer in offers])
        beliefs = np.array([deal.reserved for deal in deals])
        bought: defaultdict[Insurer, list[int]] = defaultdict(list)
        for place, buyer in enumerate(buyers):
            bought[buyer].append(place)
        for insurer, places in bought.items():
            own = np.array(places)
            insurer.book.add(
                self.schemes.table,
                schemes[own],
                shares[own],
                beliefs[own],
                doubt=0.0 if isinstance(insurer, InformedInsurer) else self.schemes.law.variance,
            )


def _above_rounding(gap: float) -> float:
    return gap if gap > 1e-9 else 0.0
