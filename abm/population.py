"""Creating the agents that a scenario describes."""

from collections.abc import Sequence
from typing import Any, TypeVar

import mesa
import numpy as np

from abm.roster import Entrants
from abm.scenario import Scenario
from abm.scenario.firms import NamedFirm, NamedInsurer, NamedInvestor, NamedReinsurer
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.firm import CapitalPolicy, Firm
from agents.fund import Register, SellingPolicy
from agents.insurer import CompetitiveFringe, Insurer
from agents.ledger import Ledger
from agents.requirement import Requirement
from markets.errors import InputError

AnAgent = TypeVar("AnAgent", bound=mesa.Agent)
_ROLES = (PensionFund, InformedInsurer, UninformedInsurer, Reinsurer, Investor)


def cast_roles(agent_classes: Sequence[type]) -> dict[type, type]:
    """Match each of a user's classes to the agent that it stands in for."""
    roles: dict[type, type] = {}
    for given in agent_classes:
        bases = [role for role in _ROLES if isinstance(given, type) and issubclass(given, role)]
        if not bases:
            names = ", ".join(role.__name__ for role in _ROLES)
            raise InputError(f"{given!r} must be a subclass of one of {names}")
        if roles.setdefault(bases[0], given) is not given:
            raise InputError(f"two classes stand in for {bases[0].__name__}: give one")
    return roles


class Population:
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
        insurers, reinsurers, investors = named_firms(scenario)

        aversion = scenario.insurers.risk_aversion
        self.informed = {
            self._underwriter(InformedInsurer, each, aversion): _given(
                each.weight, each.capital or 1e-12
            )
            for each in insurers
            if each.informed
        }
        """Each with its weight in sharing out the auctions."""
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
                risk_aversion=_given(each.risk_aversion, usual.risk_aversion),
                ambiguity=_given(each.ambiguity, usual.ambiguity),
                spread=_given(each.spread, usual.spread),
                unlimited=usual.unlimited,
            )
            for each in investors
        ]
        self.firms: list[Firm] = [*self.insurers, *self.reinsurers, *self.investors]
        if len({firm.name for firm in self.firms}) < len(self.firms):
            raise InputError("a listed firm has the name of one that the scenario draws")

    def admit(self, register: Register, entrants: Entrants) -> None:
        """Open the accounts of new funds, and create their agents."""
        rules, fund = self._scenario.funds, self._class(PensionFund)
        policy = SellingPolicy(
            rules.running_costs, rules.top_up, rules.largest_deal, rules.always_sell
        )
        register.enrol(entrants.assets, entrants.names)
        self.funds += [
            fund(self._model, register, policy, scheme, aversion)
            for scheme, aversion in enumerate(entrants.risk_aversions.tolist(), len(self.funds))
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
        payout, buffer = (
            _given(firm.payout, self._scenario.payout),
            _given(firm.buffer, usual.buffer),
        )
        return self._firm(
            role,
            firm,
            policy=CapitalPolicy(payout, buffer, usual.raise_above, usual.raise_share),
            asset_volatility=_given(firm.asset_volatility, usual.asset_volatility),
            risk_aversion=_given(firm.risk_aversion, aversion),
            **traits,
        )


def named_firms(
    scenario: Scenario,
) -> tuple[list[NamedInsurer], list[NamedReinsurer], list[NamedInvestor]]:
    """The firms that the scenario lists or, where it lists none, those that its counts imply."""
    buyers, sellers, backers = scenario.insurers, scenario.reinsurers, scenario.investors
    insurers = buyers.firms or [
        NamedInsurer(
            name=f"{kind} {rank}",
            capital=share * capital,
            informed=kind == "Informed",
            weight=share,
        )
        for kind, count, capital in (
            ("Informed", buyers.informed, buyers.informed_capital),
            ("Uninformed", buyers.uninformed * (not buyers.fringe), buyers.uninformed_capital),
        )
        for rank, share in _shares(count, buyers.concentration)
    ]
    reinsurers = sellers.firms or [
        NamedReinsurer(name=f"Reinsurer {rank}", capital=share * sellers.capital)
        for rank, share in _shares(sellers.count)
    ]
    # Investors' doubts are spread evenly about their mean, so they change form one by one.
    investors = backers.firms or [
        NamedInvestor(
            name=f"Investor {rank}",
            capital=share * backers.capital,
            ambiguity=backers.ambiguity * 2 * rank / (backers.count + 1),
        )
        for rank, share in _shares(backers.count)
    ]
    return insurers, reinsurers, investors


def _shares(count: int, concentration: float = 0.0) -> list[tuple[int, float]]:
    """Ranks, with shares that fall by Zipf's law."""
    weights = np.arange(1.0, count + 1) ** -concentration
    return list(enumerate((weights / weights.sum()).tolist(), 1))


def _given(own: float | None, usual: float) -> float:
    return usual if own is None else own
