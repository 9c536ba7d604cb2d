"""Insurers cede a share of each year's new business, and more of it the more that saves."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.special import expit

from agents.accounts.book import Lots
from agents.accounts.holder import Holder
from agents.accounts.industry import Industry
from agents.offshore import OffshoreReinsurer
from markets.auction.market import AuctionOutcome
from markets.auction.new_business import Cession, NewBusiness
from markets.funded.contract import FundedTreaty

OFFSHORE_COVER = 1.5
"""What the offshore reinsurer's own funds are of the least that it may hold."""
# Deals differ, so the share that is ceded rises gradually with the saving.
_WIDTH = 0.015


@dataclass(frozen=True)
class FundedRules:
    max_share: float
    even_saving: float
    """The saving at which half of `max_share` is ceded."""
    first_year: int
    charge_in: Callable[[int], float]
    own_funds: float
    theta: float
    target: float


class FundedMarket:
    def __init__(self, industry: Industry, rules: FundedRules) -> None:
        self.industry, self.rules = industry, rules

    @property
    def is_open(self) -> bool:
        return self.rules.max_share > 0 and self.industry.basis.year >= self.rules.first_year

    def cession(self, kept: NewBusiness) -> Cession:
        """This year's terms, given what a unit that is not ceded costs.

        Equation (33) of docs/model.md.
        """
        if not self.is_open:
            return Cession()
        rules = self.rules
        charge, fee = rules.charge_in(self.industry.basis.year), rules.theta * rules.own_funds
        saving = (
            kept.floor(rules.target, rules.theta) - 1 - rules.theta * rules.target * charge - fee
        )
        return Cession(
            rules.max_share * float(expit((saving - rules.even_saving) / _WIDTH)), fee, charge
        )

    def clear(self, auction: AuctionOutcome) -> float:
        """Returns the liabilities ceded, at public best estimate."""
        terms, volume = auction.cession, 0.0
        if not terms.share:
            return 0.0
        with self.industry.changing("risk_transfer"):
            for insurer in (buyer for buyer in auction.deals.by_buyer if buyer.supervised):
                lots = insurer.book.unhedged_from(insurer.book.first_new).scaled(terms.share)
                totals = lots.totals(self.industry.basis.schemes)
                if totals.public > 0:
                    taker = self.cede(insurer, lots, terms.charge)
                    self.industry.ledger.pay(
                        insurer.account, taker.account, (1 + terms.fee) * totals.value
                    )
                    volume += totals.public
        with self.industry.changing("backing"):
            for taker in self.industry.of(OffshoreReinsurer):
                taker.draw_down()
        return volume

    def cede(self, insurer: Holder, lots: Lots, charge: float) -> OffshoreReinsurer:
        (taker,) = self.industry.of(OffshoreReinsurer)
        charges = charge, self.rules.own_funds / OFFSHORE_COVER
        FundedTreaty(insurer, taker, lots, charges).sign(self.industry)
        return taker
