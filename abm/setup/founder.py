"""Creating the agents that a scenario describes."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, TypeVar

import mesa

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.firm_list import given, list_firms
from abm.scenario.firms import NamedFirm, NamedInsurer, NamedReinsurer
from abm.world.streams import Streams
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.industry import Industry
from agents.capital_policy import CapitalPolicy
from agents.firm import Firm
from agents.insurer import CompetitiveFringe
from agents.offshore import OffshoreReinsurer
from agents.selling import SellingPolicy
from longevity_common.errors import InputError
from markets.funded.market import OFFSHORE_COVER

AnAgent = TypeVar("AnAgent", bound=mesa.Agent)
Newcomers = dict[Firm, float]
"""Firms that have been admitted with nothing, and the capital that each is to be given."""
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
        self,
        model: mesa.Model,
        scenario: Scenario,
        industry: Industry,
        classes: Sequence[type],
        streams: Streams,
    ) -> None:
        self._model, self._scenario, self._industry = model, scenario, industry
        self._roles = cast_roles(classes)
        self._listed, self._streams = list_firms(scenario), streams

    def found_firms(self) -> None:
        """Those with which the scenario opens."""
        scenario = self._scenario
        insurers, reinsurers, investors = self._listed
        for insurer in sorted(insurers, key=lambda each: not each.informed):
            if not insurer.enters:
                self._insurer(insurer)
        if scenario.insurers.fringe:
            self._firm(CompetitiveFringe, NamedFirm(name="The fringe", capital=0))
        for reinsurer in (firm for firm in reinsurers if not firm.enters):
            self._reinsurer(reinsurer)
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

    def found_listed(self, year: int) -> Newcomers:
        """The named firms that start to trade in this year."""
        insurers, reinsurers, _ = self._listed
        return self._newcomers([firm for firm in (*insurers, *reinsurers) if firm.enters == year])

    def found_insurer(self, year: int, capital: float, draw: float) -> Newcomers:
        """It is informed as often as the listed ones are, and then has their mean weight."""
        listed = self._listed.insurers
        weights = [_weight(firm) for firm in listed if firm.informed]
        informed = draw * len(listed) < len(weights) or self._scenario.insurers.fringe
        name, weight = self._name("Insurer", year), fmean(weights or [1.0])
        return self._newcomers(
            [NamedInsurer(name=name, capital=capital, informed=informed, weight=weight)]
        )

    def found_reinsurer(self, year: int, capital: float) -> Newcomers:
        return self._newcomers(
            [NamedReinsurer(name=self._name("Reinsurer", year), capital=capital)]
        )

    def ensure_offshore(self) -> None:
        """There is one offshore reinsurer at a time. Its shareholders keep it at its target."""
        if self._industry.of(OffshoreReinsurer):
            return
        scenario, failed = (
            self._scenario,
            sum(isinstance(f, OffshoreReinsurer) for f in self._industry.failed),
        )
        self._firm(
            OffshoreReinsurer,
            NamedFirm(name=self._unlisted(f"Offshore {failed + 1}"), capital=0),
            policy=CapitalPolicy(
                OFFSHORE_COVER,
                payout=1.0,
                return_idle=True,
                restore_pace=OFFSHORE_COVER,
                raise_above=math.inf,
                matched=1.0,
            ),
            asset_volatility=scenario.insurers.asset_volatility,
            diversification=scenario.reinsurers.diversification,
            credit_exposure=scenario.funded.credit_exposure,
        )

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

    def _name(self, kind: str, year: int) -> str:
        """By its year, so that it meets the same returns under every policy."""
        return self._unlisted(f"{kind} of {self._scenario.mortality.start_year + year}")

    def _unlisted(self, name: str) -> str:
        while any(firm.name == name for firms in self._listed for firm in firms):
            name += " (new)"
        return name

    def _newcomers(self, firms: Sequence[NamedReinsurer]) -> Newcomers:
        found: Newcomers = {}
        for firm in firms:
            if isinstance(firm, NamedInsurer):
                found[
                    self._insurer(firm.model_copy(update={"capital": 0.0, "weight": _weight(firm)}))
                ] = firm.capital
            else:
                found[self._reinsurer(firm.model_copy(update={"capital": 0.0}))] = firm.capital
        return found

    def _insurer(self, firm: NamedInsurer) -> Firm:
        rules = self._scenario.insurers
        score, spread = (
            self._streams(f"credit of {firm.name}").standard_normal(),
            rules.exposure_spread,
        )
        traits = {
            "credit_exposure": given(firm.credit_exposure, math.exp(spread * (score - spread / 2)))
        }
        if firm.informed:
            return self._underwriter(
                InformedInsurer, firm, rules.risk_aversion, weight=_weight(firm), **traits
            )
        return self._underwriter(UninformedInsurer, firm, rules.risk_aversion, **traits)

    def _reinsurer(self, firm: NamedReinsurer) -> Firm:
        rules = self._scenario.reinsurers
        return self._underwriter(
            Reinsurer, firm, rules.risk_aversion, diversification=rules.diversification
        )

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


def _weight(firm: NamedInsurer) -> float:
    return given(firm.weight, firm.capital or 1e-12)
