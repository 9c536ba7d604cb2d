"""The market for funded reinsurance. The more that ceding saves, the more insurers cede."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from agents.accounts.book import NEGLIGIBLE, Lots
from agents.accounts.requirement import Capital
from agents.capital_policy import CapitalPolicy
from agents.firm import Firm
from markets.funded.contract import FundedTreaty
from markets.market import Market
from markets.new_business import NewBusiness
from markets.outcomes import AuctionOutcome, Row

# The offshore reinsurer's own funds, as a multiple of the least that it may hold.
_TARGET_COVER = 1.5
# Deals differ, so the share that is ceded rises gradually with the saving.
_LOGISTIC_SCALE = 0.015


class OffshoreReinsurer(Firm):
    """A reinsurer of both assets and longevity risk, to which η does not apply.

    Its shareholders put up the capital for each deal.
    """

    kind = "offshore"
    policy = CapitalPolicy(
        _TARGET_COVER,
        payout=1.0,
        return_idle=True,
        restore_pace=_TARGET_COVER,
        raise_above=math.inf,
        matched=1.0,
    )


class FundedMarket(Market):
    """Funded reinsurance, with one offshore reinsurer at a time."""

    name = "funded"
    prices_last = True  # Business that is ceded here needs no cover from the other markets.
    _share = _fee = _charge = 0.0
    """This year's terms: the share of new business ceded, and the fee and capital per unit
    ceded."""

    @staticmethod
    def is_allowed(scenario: Any) -> bool:
        return scenario.risk_transfer and scenario.funded.max_share > 0

    def open_books(self) -> None:
        rules, firms = self.scenario.funded, self.industry.by_name
        for name in self.context.opening_books if self.scenario.risk_transfer else []:
            book = firms[name].book
            if (share := min(rules.opening_share, book.unhedged.item(0))) > NEGLIGIBLE:
                self._cede(firms[name], book.lots(np.array([0]), np.array([share])), rules.charge)
        self._top_up_reinsurer()

    def open_year(self) -> None:
        if self._is_open or self.industry.of(OffshoreReinsurer):
            self._reinsurer().asset_volatility = self.scenario.insurers.asset_volatility

    def expect(self, unit: NewBusiness) -> NewBusiness:
        """Set this year's terms, from what a unit that is not ceded costs.

        Equation (34) of docs/model.md.
        """
        self._share = 0.0
        if not self._is_open:
            return unit
        rules, theta = self.scenario.funded, self.theta
        target = self.context.target_cover
        self._charge, self._fee = rules.charge_in(self.basis.year), theta * rules.own_funds
        saving = unit.floor(target, theta) - 1 - theta * target * self._charge - self._fee
        self._share = share = rules.max_share * float(
            expit((saving - rules.even_saving) / _LOGISTIC_SCALE)
        )
        kept, capital = 1 - share, unit.capital
        return replace(
            unit,
            cost=kept * unit.cost + share * self._fee,
            capital=Capital(kept * capital.margin, kept * capital.solvency + share * self._charge),
            freed=kept * unit.freed,
        )

    def clear(self, auction: AuctionOutcome) -> Row:
        if not self._share:
            return {}
        volume = 0.0
        for insurer in (buyer for buyer in auction.volumes if buyer.supervised):
            lots = insurer.book.unhedged_from(insurer.book.first_new).scaled(self._share)
            totals = lots.totals(self.basis.schemes)
            if totals.public > 0:
                taker = self._cede(insurer, lots, self._charge)
                self.ledger.pay(insurer.account, taker.account, (1 + self._fee) * totals.value)
                volume += totals.public
        self.industry.attribute("risk_transfer")
        self._top_up_reinsurer()
        return {"funded_volume": volume}

    @property
    def _is_open(self) -> bool:
        return self.is_allowed(self.scenario) and self.basis.year >= self.scenario.funded.first_year

    def _reinsurer(self) -> OffshoreReinsurer:
        """Return the offshore reinsurer. If there is none, or it has failed, create the next."""
        if not self.industry.of(OffshoreReinsurer):
            number = 1 + sum(firm.kind == "offshore" for firm in self.industry.failed)
            self.context.create_firm(
                OffshoreReinsurer,
                f"Offshore {number}",
                asset_volatility=self.scenario.insurers.asset_volatility,
                diversification=self.scenario.reinsurers.diversification,
                credit_exposure=self.scenario.funded.credit_exposure,
            )
        return self.industry.of(OffshoreReinsurer)[0]

    def _cede(self, insurer: Firm, lots: Lots, charge: float) -> OffshoreReinsurer:
        taker, charges = self._reinsurer(), (charge, self.scenario.funded.own_funds / _TARGET_COVER)
        FundedTreaty(insurer, taker, lots, charges).sign(self.industry)
        return taker

    def _top_up_reinsurer(self) -> None:
        for taker in self.industry.of(OffshoreReinsurer):
            taker.draw_down()
        self.industry.attribute("backing")
