"""The Mesa model: one step is one year of the market."""

from collections.abc import Sequence

import mesa
import numpy as np

from abm.capacity import CapacityAccount
from abm.marketplace import Marketplace
from abm.mesa_ids import let_models_be_freed
from abm.opening_books import open_books
from abm.policy import EtaRule, Regulator
from abm.population import Population
from abm.recording import History, Year
from abm.scenario import Scenario
from abm.scenario.sections import SHOCKS
from abm.scenario.unread import warn_of_unread_keys
from abm.streams import Streams
from abm.world import World
from agents.firm import Firm
from agents.fund import Offer, Register
from agents.ledger import Ledger
from markets.auction import AuctionOutcome
from markets.errors import InputError, check, check_choice
from markets.new_business import NewBusiness
from markets.supervision import Review, restate, supervise


class LongevityMarket(mesa.Model):
    """One episode of a scenario. Call `step` for a year, or `run_model` for all of them.

    `run` picks the random draws. Each of `agent_classes` stands in for the agent that it
    subclasses. `eta_rule` sets each year's η from a `MarketState`.
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        run: int = 0,
        *,
        agent_classes: Sequence[type] = (),
        eta_rule: EtaRule | None = None,
    ) -> None:
        self.assumptions = scenario = scenario or Scenario()
        """The scenario. Mesa keeps the name `scenario` for itself."""
        check("run", run, at_least=0)
        warn_of_unread_keys([scenario])
        let_models_be_freed()
        super().__init__(rng=scenario.seed)
        self.year = 0
        self._regulator = Regulator(scenario, eta_rule)
        self._rule = self._regulator.opening()
        streams = Streams(scenario.seed, run)
        self._ledger = Ledger()
        self._population = people = Population(
            self, scenario, self._ledger, self._rule, agent_classes
        )
        self._world = World(scenario, streams, people.firms)
        self._register = Register(self._ledger, self._world.liabilities.table)
        self._markets = Marketplace(scenario, self._world.liabilities, people, streams)
        open_books(scenario, self._world.liabilities, people, self._markets)
        self._capacity = CapacityAccount(people.insurers)
        self.history = History(run, people.firms, self._register, self._markets.contracts)
        """The tables of the years so far."""
        self._admit_funds()

    @property
    def eta(self) -> float:
        """The requirement in force."""
        return self._rule.eta

    def step(self) -> None:
        markets = self._markets
        self._open_year()
        caught_out = self._apply_policy()

        auction = markets.buyouts.clear(self._gather_offers(), self._new_business())
        moved = self._capacity.close(auction)
        self._attribute("new_business")

        hedges = markets.swaps.clear(auction)
        retrocessions = markets.retrocession.clear(self.year)
        securitized = markets.securitization.clear(auction)
        self._attribute("risk_transfer", "transfer")

        credit_loss = self._settle()
        review = self._review(auction)
        review.breached += caught_out
        self.history.record(
            Year(self.eta, auction, moved, hedges, retrocessions, securitized, credit_loss, review)
        )
        self._close_year()

    def shock(self, name: str, size: float) -> None:
        """Have one of the scenario's `shocks` strike in the coming year."""
        check_choice("the shock", name, SHOCKS)
        shocks = self.assumptions.shocks
        if getattr(shocks, name) and (year := getattr(shocks, f"{name}_year")) != self.year:
            raise InputError(f"the {name} shock is set for year {year}, and can strike only once")
        self.assumptions = self.assumptions.replace(shocks={name: size, f"{name}_year": self.year})

    def _open_year(self) -> None:
        if not self.running:
            raise RuntimeError(f"the episode ended after {self.year} years")
        for firm in self._population.firms:
            firm.open_year()

    def _apply_policy(self) -> list[Firm]:
        """Set η, and the shocks that come before trading. Returns the firms put into run-off."""
        shocks, people = self.assumptions.shocks, self._population
        if withdrawal := shocks.size("withdrawal", self.year):
            for investor in people.investors:
                investor.withdrawn = withdrawal
        rule = self._regulator.requirement(
            self.year,
            self._world.liabilities.rate,
            self.eta,
            people.insurers,
            self.history.last_year,
        )
        disclosure = shocks.size("disclosure", self.year)
        if rule == self._rule and not disclosure:
            return []
        self._rule = rule
        for firm in people.firms:
            firm.rule = rule
        if disclosure:
            factors = self._world.liabilities.disclose(disclosure)
            self._register.publish(self._world.liabilities.table)
            for book in (book for firm in people.firms for book in firm.books):
                book.rebase(self._register.table, factors)
        self._markets.mark()
        self._attribute("policy", "rule")
        return restate(people.firms)

    def _gather_offers(self) -> list[Offer]:
        """A fund that has sold a part stays ready until it has sold the rest."""
        register, funds = self._register, self._population.funds
        ready = (self._world.ready() | (register.retained < 1)) & (register.liabilities > 0)
        offers = (funds[scheme].offer() for scheme in np.flatnonzero(ready).tolist())
        return [offer for offer in offers if offer]

    def _new_business(self) -> NewBusiness:
        """A unit of the liabilities that funds still hold."""
        register = self._register
        stress = register.retained @ register.table.stress[: len(register.retained)]
        stress_per_unit = float(stress / (register.liabilities.sum() or 1.0))
        return NewBusiness.under(self._rule, stress_per_unit, self._markets.swaps.expected)

    def _settle(self) -> float:
        """Deaths and returns are realized, and all that is due is paid. Returns the credit loss."""
        self._capacity.before_settlement()
        rate = self._world.liabilities.rate
        outturn = self._world.advance(self.assumptions.shocks, self.year)
        self._register.settle(outturn.closing, outturn.fund_returns)
        for firm, returns in outturn.firm_returns.items():
            firm.settle(outturn.opening, outturn.closing, returns, rate)
        self._markets.settle(self.year, rate)
        self._register.call_sponsors()
        for investor in self._population.investors:
            investor.draw_down()
        for firm in self._population.firms:
            firm.attribute("hedges")
        self._capacity.after_settlement()
        return outturn.credit_loss

    def _review(self, auction: AuctionOutcome) -> Review:
        firms, swaps = self._population.firms, self._markets.contracts
        review = supervise(firms, swaps, auction.scarcity_rent, auction.usable_capital)
        self._capacity.after_review()
        return review

    def _attribute(self, cause: str, part: str = "") -> None:
        """Explain the latest change in net worth, and in capacity if that names it otherwise."""
        for firm in self._population.firms:
            firm.attribute(cause)
        self._capacity.attribute(part or cause)

    def _close_year(self) -> None:
        self.year += 1
        self.running = self.year < self.assumptions.years
        if self.running:
            self._admit_funds()

    def _admit_funds(self) -> None:
        entrants = self._world.admit()
        if len(entrants.assets):
            self._population.admit(self._register, entrants)
            self._register.publish(self._world.liabilities.table)
