"""The pension funds' yearly steps: offers, asset returns, sponsors' payments and closures."""

from collections.abc import Callable

import numpy as np

from abm.inputs.profiles import NewFunds
from abm.scenario.base import follow
from abm.scenario.forking import InForce
from abm.scenario.funds import Funds
from abm.world.streams import Streams
from abm.world.world import Outturn
from agents import validation
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.fund import PensionFund
from agents.selling import Seller, SellingPolicy
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import MAX_MONEY, check
from markets.offers import Offers


class FundSector:
    """Applies the default rules to all funds at once, using arrays.

    A method is called on each fund separately only if the user's subclass overrides it.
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
        """The funds, indexed by scheme number. A fund that has sold everything stays in this list,
        but is removed from the Mesa model."""
        purposes = "readiness", "closures", "appetite to run on"
        self._readiness, self._closures, self._appetites = map(streams.by_scheme, purposes)
        self._own_plans: Floats = np.empty((3, 0))
        """Each fund's own equity share, hedge ratio and readiness, or NaN where none is given."""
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
            cost_scale=rules.cost_scale,
            run_on=rules.run_on * (self.sheets.industry.basis.year >= rules.run_on_from),
            equity_premium=self._in_force.scenario.economy.equity_premium,
            spread=rules.spread,
            top_up=rules.top_up,
            largest_deal=rules.largest_deal,
            always_sell=rules.always_sell,
            buy_in_funding=rules.buy_in_funding if has_buy_ins else None,
        )

    def admit(self, new_funds: NewFunds) -> None:
        drawn = self._closures.draw("random", len(new_funds.assets)) < self._rules.closed
        closed = np.where(np.isnan(new_funds.closed), drawn, new_funds.closed > 0)
        self.sheets.enrol(new_funds.assets, closed, new_funds.names)
        sheets, appetites = self.sheets, self._appetites.draw("random", len(closed))
        sheets.members = np.append(sheets.members, new_funds.members)
        sheets.appetites = np.append(sheets.appetites, appetites)
        self.funds += [
            self._create_fund(self.sheets, scheme, aversion)
            for scheme, aversion in enumerate(new_funds.risk_aversions.tolist(), len(self.funds))
        ]
        plans = [new_funds.equity_shares, new_funds.hedge_ratios, new_funds.readiness]
        self._own_plans = np.hstack([self._own_plans, plans])
        self.plan(sheets.industry.basis.year)

    def plan(self, year: int) -> None:
        """Set each fund's asset mix for this year, and its probability of being ready to sell."""
        rules, sheets = self._rules, self.sheets
        usual = follow(rules, year)
        self.set_policy()
        sheets.open_year()
        sheets.equity_shares, sheets.hedge_ratios, self._chances = [
            np.where(np.isnan(own), share, own)
            for share, own in zip([*usual, rules.ready], self._own_plans, strict=True)
        ]

    def gather_offers(self) -> Offers:
        """Return the offers of the funds that are ready, or part of the way through a buyout."""
        sheets = self.sheets
        ready = (self.ready() | sheets.selling) & sheets.closed & (sheets.liabilities > 0)
        (schemes,), sheets.holding_back = ready.nonzero(), []
        funds = [self.funds[scheme] for scheme in schemes.tolist()]
        if funds and type(funds[0]) is PensionFund:
            aversions = np.array([fund.risk_aversion for fund in funds])
            return Offers.usual(funds, Seller(sheets, schemes, aversions))
        offers = {fund.scheme: fund.validated_offer() for fund in funds}
        sheets.holding_back = [scheme for scheme, offer in offers.items() if not offer]
        return Offers.of(list(filter(None, offers.values())))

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
        self.hold_equities(outturn.equity_excess, self._rules.spread / (1 + outturn.real_yield))
        self._move_hedged_assets(outturn.pension_surprise - 1)

    def hold_equities(self, excess: float, on_the_rest: float = 0.0) -> None:
        """Credit the return `excess` on funds' equities, and `on_the_rest` on other assets."""
        shares = self._decide("equity_share", self.sheets.equity_shares, most=1)
        self.sheets.earn(excess * shares + on_the_rest * (1 - shares))

    def match(self, by_yield: Floats, old_values: Floats) -> None:
        """Revalue funds' hedged assets in line with their schemes, after yield and spread move.

        `by_yield` is the relative change in each scheme's value that the yield alone caused. Gilts
        gain only that. The hedged assets that are credit gain the whole change in value.
        """
        count, values = len(self.funds), self.sheets.industry.basis.schemes.value
        by_spread = (values - old_values) / np.maximum(old_values, 1e-300) - by_yield
        self._move_hedged_assets((by_yield + self._rules.spread_hedge * by_spread)[:count])

    def close_year(self, year: int) -> None:
        """Sponsors repair deficits and take back surplus, and some open schemes close to accrual.

        Equations (19) and (20) of docs/model.md.
        """
        rules, sheets = self._rules, self.sheets
        assets, liabilities = sheets.assets, sheets.net_liabilities
        sheets.contributions = rules.repair_share * np.maximum(
            rules.repair_target * liabilities - assets, 0
        )
        paid = self._decide("sponsor_contribution", sheets.contributions, most=MAX_MONEY)
        sheets.from_sponsors("contribution", paid)
        if rules.refund_above and year >= rules.refund_from:
            excess = np.maximum(assets - rules.refund_above * liabilities.clip(0), 0)
            sheets.from_sponsors("refund", -rules.refund_share * excess)

        closing = self._closures.draw("random", len(sheets.closed)) < rules.closure_chance
        if self._is_overridden("closes"):
            for scheme in np.flatnonzero(~sheets.closed).tolist():
                closing[scheme] = self.funds[scheme].closes(bool(closing[scheme]))
        sheets.closed |= closing

    def _move_hedged_assets(self, change: Floats | float) -> None:
        """Apply `change`, the relative change in the liabilities, to funds' hedged assets."""
        if np.any(change):
            self.sheets.earn(self._decide("hedge_ratio", self.sheets.hedge_ratios, most=1) * change)

    def _is_overridden(self, decision: str) -> bool:
        return getattr(type(self.funds[0]), decision) is not getattr(PensionFund, decision)

    def _decide(self, decision: str, usual: Floats, most: float | None = None) -> Floats:
        """Return each fund's result for the method `decision`, or `usual` if not overridden.

        If `most` is given, each result must lie between 0 and `most`.
        """
        if not self._is_overridden(decision):
            return usual
        answers = usual.copy()
        for scheme in np.flatnonzero(self.sheets.liabilities > 0).tolist():
            fund = self.funds[scheme]
            answer = validation.number(fund, decision, getattr(fund, decision)())
            if most is not None:
                check(f"{decision} of {fund.name}", answer, at_least=0, at_most=most)
            answers[scheme] = answer
        return answers
