"""Creating the agents that a scenario describes."""

from collections.abc import Sequence
from typing import Any, TypeVar

import mesa
import numpy as np

from abm.roster import Entrants
from abm.scenario import Scenario
from agents import InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.firm import CapitalPolicy, Firm
from agents.fund import Register, SellingPolicy
from agents.insurer import CompetitiveFringe, Insurer
from agents.ledger import Ledger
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
        self, model: mesa.Model, scenario: Scenario, ledger: Ledger, agent_classes: Sequence[type]
    ) -> None:
        self._model, self._scenario, self._ledger = model, scenario, ledger
        self._roles = cast_roles(agent_classes)
        self.funds: list[PensionFund] = []
        """By scheme. A fund that has sold everything stays here, but leaves the Mesa model."""

        rules = scenario.insurers
        policy = CapitalPolicy(scenario.payout, rules.buffer, rules.raise_above, rules.raise_share)
        insurer = {
            "policy": policy,
            "asset_volatility": rules.asset_volatility,
            "risk_aversion": rules.risk_aversion,
        }
        sizes = _sizes(rules.informed, rules.concentration)
        informed = self._firms(InformedInsurer, sizes * rules.informed_capital, **insurer)
        self.informed = dict(zip(informed, sizes.tolist(), strict=True))
        """Each with its weight in sharing out the auctions."""
        self.uninformed: Sequence[UninformedInsurer]
        if rules.fringe:
            self.uninformed = self._firms(CompetitiveFringe, np.zeros(1))
        else:
            capitals = _sizes(rules.uninformed, rules.concentration) * rules.uninformed_capital
            self.uninformed = self._firms(UninformedInsurer, capitals, **insurer)
        self.insurers: list[Insurer] = [*self.informed, *self.uninformed]

        sellers = scenario.reinsurers
        self.reinsurers = self._firms(
            Reinsurer,
            _sizes(sellers.count) * sellers.capital,
            **insurer | {"risk_aversion": sellers.risk_aversion},
        )
        backers = scenario.investors
        self.investors = self._firms(
            Investor,
            _sizes(backers.count) * backers.capital,
            spread=backers.spread,
            unlimited=backers.unlimited,
            risk_aversion=backers.risk_aversion,
            ambiguity=0.0,
        )
        for rank, investor in enumerate(self.investors, 1):
            investor.ambiguity = backers.ambiguity * 2 * rank / (backers.count + 1)
        self.firms: list[Firm] = [*self.insurers, *self.reinsurers, *self.investors]

    def admit(self, register: Register, entrants: Entrants) -> None:
        """Open the accounts of new funds, and create their agents."""
        rules, fund = self._scenario.funds, self._class(PensionFund)
        policy = SellingPolicy(
            rules.running_costs, rules.top_up, rules.largest_deal, rules.always_sell
        )
        register.enrol(entrants.assets)
        self.funds += [
            fund(self._model, register, policy, scheme, aversion)
            for scheme, aversion in enumerate(entrants.risk_aversions.tolist(), len(self.funds))
        ]

    def _class(self, role: type[AnAgent]) -> type[AnAgent]:
        return self._roles.get(role, role)

    def _firms(self, role: type[AnAgent], capitals: np.ndarray, **traits: Any) -> list[AnAgent]:
        return [
            self._class(role)(
                self._model,
                self._ledger,
                name=f"{role.kind.title()} {rank}",
                capital=capital,
                eta=self._scenario.eta,
                **traits,
            )
            for rank, capital in enumerate(capitals.tolist(), 1)
        ]


def _sizes(count: int, concentration: float = 0.0) -> np.ndarray:
    """Shares that fall with rank, by Zipf's law."""
    weights = np.arange(1.0, count + 1) ** -concentration
    return weights / weights.sum()
