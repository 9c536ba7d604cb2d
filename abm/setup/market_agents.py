"""Creating the agents that a scenario describes."""

from collections.abc import Sequence
from typing import Any, TypeVar

import mesa

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.firm_list import given, list_firms
from abm.scenario.firms import NamedFirm, NamedReinsurer
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.capital_policy import CapitalPolicy
from agents.firm import Firm
from agents.fund import SellingPolicy
from agents.fund_sheets import FundBalanceSheets
from agents.insurer import CompetitiveFringe, Insurer
from agents.ledger import Ledger
from agents.requirement import Requirement
from longevity_common.errors import InputError

AnAgent = TypeVar("AnAgent", bound=mesa.Agent)
_ROLES = (PensionFund, InformedInsurer, UninformedInsurer, Reinsurer, Investor)


def cast_roles(agent_classes: Sequence[type]) -> dict[type, type]:
    """Match each of a user's classes to the agent that it stands in for."""
    roles: dict[type, type] = {}
    for own in agent_classes:
        bases = [role for role in _ROLES if isinstance(own, type) and issubclass(own, role)]
        if not bases:
            names = ", ".join(role.__name__ for role in _ROLES)
            raise InputError(f"{own!r} must be a subclass of one of {names}")
        if roles.setdefault(bases[0], own) is not own:
            raise InputError(f"two classes stand in for {bases[0].__name__}: give one")
    return roles


class MarketAgents:
    """Every agent of an episode, by kind."""

    def __init__(
        self,
        model: mesa.Model,
        scenario: Scenario,
        ledger: Ledger,
        rule: Requirement,
        agent_classes: Sequence[type],
    ) -> None:
        self._model, self._scenario, self._ledger = model, scenario, ledger
        self._rule = rule
        self._roles = cast_roles(agent_classes)
        self.funds: list[PensionFund] = []
        """By scheme. A fund that has sold everything stays here, but leaves the Mesa model."""
        insurers, reinsurers, investors = list_firms(scenario)

        aversion = scenario.insurers.risk_aversion
        self.informed = {
            self._underwriter(InformedInsurer, each, aversion): given(
                each.weight, each.capital or 1e-12
            )
            for each in insurers
            if each.informed
        }
        """The informed insurers, each with its weight in sharing out the auctions."""
        self.uninformed = [
            self._underwriter(UninformedInsurer, each, aversion)
            for each in insurers
            if not each.informed
        ]
        if scenario.insurers.fringe:
            self.uninformed = [
                self._firm(CompetitiveFringe, NamedFirm(name="The fringe", capital=0))
            ]
        self.insurers: list[Insurer] = [*self.informed, *self.uninformed]
        self.reinsurers = [
            self._underwriter(
                Reinsurer,
                each,
                scenario.reinsurers.risk_aversion,
                diversification=scenario.reinsurers.diversification,
            )
            for each in reinsurers
        ]
        usual = scenario.investors
        self.investors = [
            self._firm(
                Investor,
                each,
                risk_aversion=given(each.risk_aversion, usual.risk_aversion),
                ambiguity=given(each.ambiguity, usual.ambiguity),
                spread=given(each.spread, usual.spread),
                unlimited=usual.unlimited,
            )
            for each in investors
        ]
        self.firms: list[Firm] = [*self.insurers, *self.reinsurers, *self.investors]
        if len({firm.name for firm in self.firms}) < len(self.firms):
            raise InputError("a listed firm has the name of one that the scenario draws")

    def admit(self, sheets: FundBalanceSheets, new_funds: NewFunds) -> None:
        """Create the agents of the funds that have just been given balance sheets."""
        rules, fund = self._scenario.funds, self._class(PensionFund)
        policy = SellingPolicy(
            rules.running_costs,
            rules.top_up,
            rules.largest_deal,
            rules.always_sell,
            rules.buy_in_funding if rules.buy_ins and not rules.always_sell else None,
        )
        self.funds += [
            fund(self._model, sheets, policy, scheme, aversion)
            for scheme, aversion in enumerate(new_funds.risk_aversions.tolist(), len(self.funds))
        ]

    def _class(self, role: type[AnAgent]) -> type[AnAgent]:
        return self._roles.get(role, role)

    def _firm(self, role: type[AnAgent], firm: NamedFirm, **traits: Any) -> AnAgent:
        opening = {"name": firm.name, "capital": firm.capital, "rule": self._rule}
        return self._class(role)(self._model, self._ledger, **opening, **traits)

    def _underwriter(
        self, role: type[AnAgent], firm: NamedReinsurer, aversion: float, **traits: Any
    ) -> AnAgent:
        usual = self._scenario.insurers
        policy = CapitalPolicy(
            target=given(firm.target_cover, usual.target_cover),
            buffer=given(firm.buffer, usual.buffer),
            payout=given(firm.payout, self._scenario.payout),
            return_idle=usual.return_idle,
            restore_pace=usual.restore_pace,
            raise_above=usual.raise_above,
            raise_share=usual.raise_share,
            raise_when_full=self._scenario.reinsurers.raise_when_full,
            matched=usual.matched,
        )
        return self._firm(
            role,
            firm,
            policy=policy,
            asset_volatility=given(firm.asset_volatility, usual.asset_volatility),
            risk_aversion=given(firm.risk_aversion, aversion),
            **traits,
        )
