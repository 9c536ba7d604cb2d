"""Creating the agents that a scenario describes."""

from collections.abc import Sequence
from typing import Any, TypeVar

import mesa

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.firm_list import given, list_firms
from abm.scenario.firms import NamedFirm, NamedReinsurer
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Industry
from agents.capital_policy import CapitalPolicy
from agents.firm import Firm
from agents.insurer import CompetitiveFringe
from agents.selling import SellingPolicy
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


class Founder:
    """Creates agents, of the user's classes where there are any."""

    def __init__(
        self, model: mesa.Model, scenario: Scenario, industry: Industry, classes: Sequence[type]
    ) -> None:
        self._model, self._scenario, self._industry = model, scenario, industry
        self._roles = cast_roles(classes)

    def found_firms(self) -> None:
        """Those with which the scenario opens."""
        scenario = self._scenario
        insurers, reinsurers, investors = list_firms(scenario)
        aversion = scenario.insurers.risk_aversion
        for insurer in sorted(insurers, key=lambda each: not each.informed):
            if insurer.informed:
                weight = given(insurer.weight, insurer.capital or 1e-12)
                self._underwriter(InformedInsurer, insurer, aversion, weight=weight)
            else:
                self._underwriter(UninformedInsurer, insurer, aversion)
        if scenario.insurers.fringe:
            self._firm(CompetitiveFringe, NamedFirm(name="The fringe", capital=0))
        aversion, share = scenario.reinsurers.risk_aversion, scenario.reinsurers.diversification
        for reinsurer in reinsurers:
            self._underwriter(Reinsurer, reinsurer, aversion, diversification=share)
        usual = scenario.investors
        for investor in investors:
            self._firm(
                Investor,
                investor,
                risk_aversion=given(investor.risk_aversion, usual.risk_aversion),
                ambiguity=given(investor.ambiguity, usual.ambiguity),
                spread=given(investor.spread, usual.spread),
                unlimited=usual.unlimited,
            )
        if len({firm.name for firm in self._industry.of(Firm)}) < len(self._industry.firms):
            raise InputError("a listed firm has the name of one that the scenario draws")

    def found_funds(self, sheets: FundBalanceSheets, new_funds: NewFunds) -> list[PensionFund]:
        """The agents of the funds that have just been given balance sheets."""
        rules, fund = self._scenario.funds, self._class(PensionFund)
        policy = SellingPolicy(
            rules.running_costs,
            rules.top_up,
            rules.largest_deal,
            rules.always_sell,
            rules.buy_in_funding if rules.buy_ins and not rules.always_sell else None,
        )
        aversions = new_funds.risk_aversions.tolist()
        return [
            fund(self._model, sheets, policy, scheme, aversion)
            for scheme, aversion in enumerate(aversions, len(sheets.retained) - len(aversions))
        ]

    def _class(self, role: type[AnAgent]) -> type[AnAgent]:
        return self._roles.get(role, role)

    def _firm(self, role: type[AnAgent], firm: NamedFirm, **traits: Any) -> AnAgent:
        opening = {"name": firm.name, "capital": firm.capital}
        return self._class(role)(self._model, self._industry, **opening, **traits)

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
