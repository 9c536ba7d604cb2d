"""The funds' year: who comes to market, what assets earn, what sponsors pay, and who closes."""

from collections.abc import Callable

import numpy as np

from abm.inputs.profiles import NewFunds
from abm.scenario.base import follow
from abm.scenario.forking import InForce
from abm.scenario.funds import Funds
from abm.world.streams import Streams
from abm.world.world import Outturn
from agents import lawful
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.ledger import Outside
from agents.fund import PensionFund
from agents.selling import Seller, SellingPolicy
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import MAX_MONEY, check
from markets.offers import Offers


class FundSector:
    """Applies the usual rules to all funds at once, in arrays.

    Funds are asked one by one only for a decision that a user's subclass overrides.
    """

    def __init__(
        self,
        create_fund: Callable[..., PensionFund],
        in_force: InForce,
        streams: Streams,
        sheets: FundBalanceSheets,
    ) -> None:
        self._create_fund, self._in_force, self.sheets = create_fund, in_force, sheets
        self.funds: list[PensionFund] = []
        """By scheme. A fund that has sold everything stays here, but leaves the Mesa model."""
        self._readiness, self._closures = map(streams.by_scheme, ["readiness", "closures"])
        self._own_plans: Floats = np.empty((3, 0))
        """The equity shares, hedge ratios and readiness that a list of schemes gives, or NaN."""
        self.set_policy()

    @property
    def _rules(self) -> Funds:
        return self._in_force.scenario.funds

    def set_policy(self) -> None:
        """Give all funds the scenario's rules for selling."""
        rules = self._rules
        has_buy_ins = rules.buy_ins and not rules.always_sell
        self.sheets.policy = SellingPolicy(
            running_costs=rules.running_costs,
            top_up=rules.top_up,
            largest_deal=rules.largest_deal,
            always_sell=rules.always_sell,
            buy_in_funding=rules.buy_in_funding if has_buy_ins else None,
        )

    def admit(self, new_funds: NewFunds) -> None:
        drawn = self._closures.draw("random", len(new_funds.assets)) < self._rules.closed
        closed = np.where(np.isnan(new_funds.closed), drawn, new_funds.closed > 0)
        self.sheets.enrol(new_funds.assets, closed, new_funds.names)
        self.funds += [
            self._create_fund(self.sheets, scheme, aversion)
            for scheme, aversion in enumerate(new_funds.risk_aversions.tolist(), len(self.funds))
        ]
        plans = [new_funds.equity_shares, new_funds.hedge_ratios, new_funds.readiness]
        self._own_plans = np.hstack([self._own_plans, plans])

    def plan(self, year: int) -> None:
        """Set what each fund holds in this year, and its chance of being ready to sell."""
        rules, sheets = self._rules, self.sheets
        usual = follow(rules, year)
        sheets.equity_shares, sheets.hedge_ratios, self._chances = [
            np.where(np.isnan(own), share, own)
            for share, own in zip([*usual, rules.ready], self._own_plans, strict=True)
        ]

    def gather_offers(self) -> Offers:
        """Return the offers of the funds that are ready, or part of the way through a buyout."""
        sheets = self.sheets
        ready = (self.ready() | sheets.selling) & sheets.closed & (sheets.liabilities > 0)
        (schemes,) = ready.nonzero()
        funds = [self.funds[scheme] for scheme in schemes.tolist()]
        if funds and type(funds[0]) is PensionFund:
            aversions = np.array([fund.risk_aversion for fund in funds])
            return Offers.usual(funds, Seller(sheets, schemes, aversions))
        return Offers.of([offer for fund in funds if (offer := fund.lawful_offer())])

    def ready(self) -> Flags:
        rules, sheets, chances = self._rules, self.sheets, self._chances
        if rules.funded_readiness != 1:
            everyone = Seller(sheets, slice(len(chances)), None)
            usual = everyone.affordable_price()
            funded = self._decide("affordable_price", usual) >= sheets.last_price
            chances = np.where(funded, rules.funded_readiness * chances, chances)
        return self._readiness.draw("random", len(chances)) < chances

    def earn(self, outturn: Outturn) -> None:
        """Funds earn the year's return on their assets.

        Equation (18) of docs/model.md.
        """
        self.sheets.earn(outturn.fund_returns)
        self.hold_equities(outturn.equity_excess)
        self._follow(outturn.pension_surprise - 1)

    def hold_equities(self, excess: float) -> None:
        """Add this excess return to the equities among funds' assets."""
        self.sheets.earn(excess * self._decide("equity_share", self.sheets.equity_shares, most=1))

    def match(self, by_yield: Floats) -> None:
        """Let hedged assets, which are gilts, gain the share that yields added to each scheme."""
        self._follow(by_yield[: len(self.funds)])

    def close_year(self, year: int) -> float:
        """Sponsors repair deficits and take back surplus, and some open schemes close to accrual.

        Returns what sponsors took back.

        Equations (19) and (20) of docs/model.md.
        """
        rules, sheets = self._rules, self.sheets
        assets, liabilities = sheets.assets, sheets.net_liabilities
        sheets.contributions = rules.repair_share * np.maximum(
            rules.repair_target * liabilities - assets, 0
        )
        paid = self._decide("sponsor_contribution", sheets.contributions, most=MAX_MONEY)
        refunds = np.zeros(1)
        if rules.refund_above and year >= rules.refund_from:
            refunds = rules.refund_share * np.maximum(
                assets - rules.refund_above * liabilities.clip(0), 0
            )
        sheets.receive(Outside.SPONSORS, paid - refunds)

        closing = self._closures.draw("random", len(sheets.closed)) < rules.closure_chance
        if self._is_overridden("closes"):
            for scheme in np.flatnonzero(~sheets.closed).tolist():
                closing[scheme] = self.funds[scheme].closes(bool(closing[scheme]))
        sheets.closed |= closing
        return float(refunds.sum())

    def _follow(self, change: Floats | float) -> None:
        """Change hedged assets by this share, by which the liabilities have changed."""
        if np.any(change):
            self.sheets.earn(self._decide("hedge_ratio", self.sheets.hedge_ratios, most=1) * change)

    def _is_overridden(self, decision: str) -> bool:
        return getattr(type(self.funds[0]), decision) is not getattr(PensionFund, decision)

    def _decide(self, decision: str, usual: Floats, most: float | None = None) -> Floats:
        """Return each fund's answer, which must lie from 0 to `most` if that is given."""
        if not self._is_overridden(decision):
            return usual
        answers = usual.copy()
        for scheme in np.flatnonzero(self.sheets.liabilities > 0).tolist():
            fund = self.funds[scheme]
            answer = lawful.number(fund, decision, getattr(fund, decision)())
            if most is not None:
                check(f"{decision} of {fund.name}", answer, at_least=0, at_most=most)
            answers[scheme] = answer
        return answers
