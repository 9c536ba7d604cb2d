"""The funds' year: who comes to market, what assets earn, what sponsors pay, and who closes."""

import numpy as np

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.base import MAX_MONEY
from abm.scenario.schedules import follow
from abm.setup.market_agents import MarketAgents
from abm.world.draws import Outturn
from abm.world.streams import Streams
from agents.fund import PensionFund
from agents.fund_sheets import FundBalanceSheets
from agents.ledger import Outside
from agents.offer import Offers
from agents.usual_offers import usual_offers
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import InputError, check


class FundSector:
    """Applies the usual rules to all funds at once, in arrays.

    Funds are asked one by one only for a decision that a user's subclass overrides.
    """

    def __init__(
        self, scenario: Scenario, streams: Streams, sheets: FundBalanceSheets, people: MarketAgents
    ) -> None:
        self._rules, self._fund_sheets, self._people = scenario.funds, sheets, people
        self._readiness, self._closures = streams("readiness"), streams("closures")
        self._chances: Floats = np.empty(0)
        self._own_plans: Floats = np.empty((2, 0))
        """The equity shares and hedge ratios that a list of schemes gives, or NaN."""

    def admit(self, new_funds: NewFunds) -> None:
        drawn = self._closures.random(len(new_funds.assets)) < self._rules.closed
        closed = np.where(np.isnan(new_funds.closed), drawn, new_funds.closed > 0)
        self._fund_sheets.enrol(new_funds.assets, closed, new_funds.names)
        self._people.admit(self._fund_sheets, new_funds)
        self._chances = np.append(self._chances, new_funds.readiness)
        plans = [new_funds.equity_shares, new_funds.hedge_ratios]
        self._own_plans = np.hstack([self._own_plans, plans])

    def plan(self, year: int) -> None:
        rules, sheets = self._rules, self._fund_sheets
        usual = follow(rules.schedule, year, [rules.equity_share, rules.hedge_ratio])
        sheets.equity_shares, sheets.hedge_ratios = [
            np.where(np.isnan(own), share, own)
            for share, own in zip(usual, self._own_plans, strict=True)
        ]

    def gather_offers(self) -> Offers:
        """A fund that has begun a buyout stays ready until it has sold the rest."""
        sheets, everyone = self._fund_sheets, self._people.funds
        ready = (self.ready() | sheets.selling) & sheets.closed & (sheets.liabilities > 0)
        (schemes,) = ready.nonzero()
        funds = [everyone[scheme] for scheme in schemes.tolist()]
        if funds and type(funds[0]) is PensionFund:
            return usual_offers(funds, schemes)
        return Offers.of([offer for fund in funds if (offer := fund.offer())])

    def ready(self) -> Flags:
        rules, sheets, chances = self._rules, self._fund_sheets, self._chances
        if rules.funded_readiness != 1:
            usual = sheets.assets / np.maximum(sheets.liabilities, 1e-300) + rules.top_up
            funded = self._decide("affordable_price", usual) >= sheets.last_price
            chances = np.where(funded, rules.funded_readiness * chances, chances)
        return self._readiness.random(len(chances)) < chances

    def settle(self, outturn: Outturn) -> None:
        """Funds earn the year's return on their assets, and pay the year's pensions.

        Equation (16) of docs/model.md.
        """
        equities = self._decide("equity_share", self._fund_sheets.equity_shares, most=1)
        returns = outturn.fund_returns
        self._fund_sheets.settle(
            outturn.closing, returns + (1 + returns) * equities * outturn.equity_excess
        )

    def reprice(self, factors: Floats) -> None:
        """The yield has moved, and multiplied each scheme's value by its factor."""
        hedged = self._decide("hedge_ratio", self._fund_sheets.hedge_ratios, most=1)
        self._fund_sheets.earn(hedged * (factors[: len(hedged)] - 1))

    def close_year(self) -> None:
        """Sponsors pay a share of any deficit, and some open schemes close to accrual.

        Equation (17) of docs/model.md.
        """
        rules, sheets = self._rules, self._fund_sheets
        deficits = np.maximum(rules.repair_target * sheets.liabilities - sheets.assets, 0)
        sheets.contributions = rules.repair_share * deficits
        paid = self._decide("sponsor_contribution", sheets.contributions, most=MAX_MONEY)
        sheets.receive(Outside.SPONSORS, paid)

        closing = self._closures.random(len(sheets.closed)) < rules.closure_chance
        if self._is_overridden("closes"):
            for scheme in np.flatnonzero(~sheets.closed).tolist():
                closing[scheme] = self._people.funds[scheme].closes(bool(closing[scheme]))
        sheets.closed |= closing

    def _is_overridden(self, decision: str) -> bool:
        return getattr(type(self._people.funds[0]), decision) is not getattr(PensionFund, decision)

    def _decide(self, decision: str, usual: Floats, most: float | None = None) -> Floats:
        """Each fund's answer, which must lie from 0 to `most` if that is given."""
        if not self._is_overridden(decision):
            return usual
        answers = usual.copy()
        for scheme in np.flatnonzero(self._fund_sheets.liabilities > 0).tolist():
            fund = self._people.funds[scheme]
            answer = getattr(fund, decision)()
            if not isinstance(answer, int | float | np.number):
                raise InputError(f"{decision} of {fund.name} must be a number, not {answer!r}")
            if most is not None:
                check(f"{decision} of {fund.name}", float(answer), at_least=0, at_most=most)
            answers[scheme] = answer
        return answers
