"""Creating the firms that a scenario describes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import mesa

from abm.scenario import Scenario
from abm.scenario.base import MAX_NAME
from abm.scenario.firm_list import given, list_firms
from abm.scenario.firms import NamedFirm, NamedInsurer, NamedInvestor, NamedReinsurer
from abm.scenario.forking import InForce
from abm.world.streams import Streams
from agents import Firm, InformedInsurer, Investor, PensionFund, Reinsurer, UninformedInsurer
from agents.accounts.holder import FAILURE_RANKS
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from agents.capital_policy import CapitalPolicy
from agents.insurer import CompetitiveFringe
from longevity_common.errors import MAX_MONEY, InputError, check, check_choice

NEWCOMERS_YEARS = 3
"""A new entrant brings enough capital for this many years, and pays no dividend during them."""
_ROLES = (PensionFund, InformedInsurer, UninformedInsurer, Reinsurer, Investor)


def classes_by_role(agent_classes: Sequence[type]) -> dict[type, type]:
    """Map each built-in agent class to the user's subclass that replaces it.

    A new kind of `Firm`, which replaces no built-in class, maps to itself.
    """
    roles: dict[type, type] = {}
    for own in agent_classes:
        if not (isinstance(own, type) and issubclass(own, Firm | PensionFund)):
            names = ", ".join(role.__name__ for role in (*_ROLES, Firm))
            raise InputError(f"{own!r} must be a subclass of one of {names}")
        role = next((role for role in _ROLES if issubclass(own, role)), own)
        if roles.setdefault(role, own) is not own:
            raise InputError(f"two classes replace {role.__name__}: give one")
    return roles


class FirmFactory:
    """Creates firms, using the user's subclasses in place of the built-in ones where given."""

    def __init__(
        self,
        model: mesa.Model,
        in_force: InForce,
        industry: Industry,
        classes: Sequence[type],
        streams: Streams,
    ) -> None:
        self._model, self._in_force, self._industry = model, in_force, industry
        self.roles, self._streams = classes_by_role(classes), streams
        self._listed = list_firms(in_force.scenario)
        self.has_opened = False
        self._eta_change = 1.0
        """The factor z by which forks and η schedules have scaled insurers' requirement."""
        self._described: dict[Firm, tuple[NamedFirm, dict[str, Any]]] = {}
        """For each firm that the scenario configures, its description and the attribute values that
        the scenario last gave it."""

    @property
    def _scenario(self) -> Scenario:
        return self._in_force.scenario

    @property
    def usual_target(self) -> float:
        """The target cover of an insurer that does not set its own."""
        usual = self._scenario.insurers
        policy = CapitalPolicy(usual.target_cover)
        return policy.offsetting(self._eta_change, usual.pass_through).target

    def follow_eta(self, change: float) -> None:
        """Update firms' targets, given the factor `change` in their requirement since year 0."""
        if change != self._eta_change:
            self._eta_change = change
            self.update_traits()

    def update_traits(self) -> None:
        """Update the firm attributes that the scenario has changed, and leave the others alone."""
        self._listed = list_firms(self._scenario)
        listed = {each.name: each for firms in self._listed for each in firms}
        for firm, (description, old) in self._described.items():
            new = self._traits(description := listed.get(firm.name, description), type(firm))
            firm.set_traits({name: new[name] for name in new if new[name] != old[name]})
            self._described[firm] = description, new

    def create_opening_firms(self) -> None:
        """Create the firms of year 0, including one firm of each new user-defined kind."""
        insurers, reinsurers, investors = self._listed
        for insurer in sorted(insurers, key=lambda each: not each.informed):
            if not insurer.enters:
                self.create(insurer)
        if self._scenario.insurers.fringe:
            self._admit(CompetitiveFringe, "The fringe", 0.0)
        for firm in (*(firm for firm in reinsurers if not firm.enters), *investors):
            self.create(firm)
        for kind in self.roles:
            if kind not in _ROLES:
                self.create_firm(kind, kind.__name__)

    def create_firm(self, kind: type, name: str, capital: Any = None, **traits: Any) -> Firm:
        """Create a firm that the scenario does not describe."""
        if not (isinstance(kind, type) and issubclass(kind, Firm)):
            raise InputError(f"{kind!r:.80} must be a subclass of Firm")
        check_choice(f"the sector of {kind.__name__}", kind.sector, FAILURE_RANKS)
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_NAME):
            raise InputError(f"a firm's name must be one line of plain text, not {name!r:.60}")
        capital = given(capital, kind.opening_capital)
        check(f"the capital of {name}", capital, at_least=0, at_most=MAX_MONEY)
        if issubclass(kind, _ROLES):  # It behaves as the scenario's own firms of that kind do.
            return self._admit_described(
                kind, self._unused_name(name), _describe(kind, name, capital)
            )
        return self._admit(kind, self._unused_name(name), capital, **traits)

    def entrants_in(self, year: int) -> list[NamedReinsurer]:
        """Return the listed firms that start to trade in this year."""
        insurers, reinsurers, _ = self._listed
        return [firm for firm in (*insurers, *reinsurers) if firm.enters == year]

    def new_insurer(self, year: int, capital: float, draw: float) -> NamedInsurer:
        """Describe a new insurer that enters the market.

        Its probability of being informed is the share of the scenario's insurers that are informed.
        Its auction weight is the mean weight of those informed insurers.
        """
        listed = self._listed.insurers
        listed = listed[: len(listed) - len(self._scenario.insurers.add)] or listed
        weights = [_weight(firm) for firm in listed if firm.informed]
        informed = draw * len(listed) < len(weights) or self._scenario.insurers.fringe
        name, weight = self._name("Insurer", year), fmean(weights or [1.0])
        return NamedInsurer(name=name, capital=capital, informed=informed, weight=weight)

    def new_reinsurer(self, year: int, capital: float) -> NamedReinsurer:
        return NamedReinsurer(name=self._name("Reinsurer", year), capital=capital)

    def create(self, description: NamedFirm) -> Firm:
        """Create a firm that the scenario describes, or an entrant."""
        role: type[Firm] = Investor if isinstance(description, NamedInvestor) else Reinsurer
        if isinstance(description, NamedInsurer):
            role = InformedInsurer if description.informed else UninformedInsurer
        firm = self._admit_described(self.roles.get(role, role), description.name, description)
        if any(each.name == firm.name and not each.book for each in self._scenario.insurers.add):
            firm.no_dividend_until = NEWCOMERS_YEARS
        return firm

    def _admit_described(self, kind: type[Firm], name: str, description: NamedFirm) -> Firm:
        traits = self._traits(description, kind)
        firm = self._admit(kind, name, description.capital, **traits)
        self._described[firm] = description, traits
        return firm

    def _admit(self, kind: type, name: str, capital: float, **traits: Any) -> Firm:
        if name in self._industry.by_name:
            raise InputError(f"two firms are called {name}: give one of them another name")
        if not (self.has_opened and capital):
            return kind(self._model, self._industry, name=name, capital=capital, **traits)
        # An entrant starts with nothing, so that the tables show its capital as equity raised.
        self._industry.attribute("risk_transfer")
        firm = self._admit(kind, name, 0.0, **traits)
        firm.receive(Outside.SHAREHOLDERS, capital)
        self._industry.attribute("capital_raised")
        return firm

    def _name(self, kind: str, year: int) -> str:
        """Name an entrant by its year, so that it gets the same random returns in every policy."""
        return self._unused_name(f"{kind} of {self._scenario.mortality.start_year + year}")

    def _unused_name(self, name: str) -> str:
        """Return `name`, with " (new)" appended if a firm in the scenario already has it."""
        while any(firm.name == name for firms in self._listed for firm in firms):
            name += " (new)"
        return name

    def _traits(self, firm: Any, kind: type[Firm]) -> dict[str, Any]:
        """Return a firm's attributes, with the scenario's values for any that it does not set."""
        scenario, usual = self._scenario, self._scenario.insurers
        if isinstance(firm, NamedInvestor):
            names, rules = ("risk_aversion", "ambiguity", "spread"), scenario.investors
            traits = {name: given(getattr(firm, name), getattr(rules, name)) for name in names}
            return traits | {"unlimited": rules.unlimited}
        policy = CapitalPolicy(
            target=given(firm.target_cover, usual.target_cover),
            buffer=given(firm.buffer, usual.buffer),
            payout=given(firm.payout, scenario.payout),
            return_idle=usual.return_idle,
            restore_pace=usual.restore_pace,
            raise_above=usual.raise_above,
            raise_share=usual.raise_share,
            raise_when_full=scenario.reinsurers.raise_when_full,
            matched=usual.matched,
        )
        reach = 1.0 if isinstance(firm, NamedInsurer) else scenario.regime.reach
        reach *= not kind.has_own_eta()
        policy = policy.offsetting(reach * self._eta_change + (1 - reach), usual.pass_through)
        volatility = given(firm.asset_volatility, usual.asset_volatility)
        shared = {"policy": policy, "asset_volatility": volatility}
        if not isinstance(firm, NamedInsurer):
            return shared | {
                "risk_aversion": given(firm.risk_aversion, scenario.reinsurers.risk_aversion),
                "diversification": scenario.reinsurers.diversification,
            }
        if not usual.new_equity:
            shared["policy"] = replace(policy, restore_pace=0.0, raise_share=0.0)
        score, sd = self._streams(f"credit of {firm.name}").standard_normal(), usual.exposure_spread
        return shared | {
            "risk_aversion": given(firm.risk_aversion, usual.risk_aversion),
            "credit_exposure": given(firm.credit_exposure, math.exp(sd * (score - sd / 2))),
            "auction_weight": _weight(firm),
        }


def _describe(kind: type[Firm], name: str, capital: float) -> NamedFirm:
    described = NamedReinsurer if issubclass(kind, Reinsurer) else NamedInsurer
    return (NamedInvestor if issubclass(kind, Investor) else described)(name=name, capital=capital)


def _weight(firm: NamedInsurer) -> float:
    return given(firm.weight, firm.capital or 1e-12)
