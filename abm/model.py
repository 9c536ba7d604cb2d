"""The Mesa model: one step is one year of the market."""

import math
from collections.abc import Sequence

import mesa
import numpy as np

from abm.population import Population
from abm.recording import History, Year
from abm.scenario import Scenario
from abm.streams import Streams
from abm.world import Outturn, World
from agents.fund import Offer, Register
from agents.ledger import Ledger
from markets.auction import BuyoutMarket
from markets.errors import check
from markets.retrocession import RetrocessionMarket
from markets.securitization import NoteRules, SecuritizationMarket
from markets.supervision import supervise
from markets.swap import SwapMarket, SwapRules
from markets.swap_contracts import CapitalShares
from markets.swap_register import SwapRegister


class LongevityMarket(mesa.Model):
    """One episode of a scenario. Call `step` for a year, or `run_model` for all of them.

    `run` picks the random draws. Each of `agent_classes` stands in for the agent it subclasses.
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        run: int = 0,
        *,
        agent_classes: Sequence[type] = (),
    ) -> None:
        self.assumptions = scenario = scenario or Scenario()
        """The scenario. Mesa keeps the name `scenario` for itself."""
        check("run", run, at_least=0)
        super().__init__(rng=scenario.seed)
        self.year = 0
        self.eta = scenario.eta
        streams = Streams(scenario.seed, run)
        self._ledger = Ledger()
        self._population = people = Population(self, scenario, self._ledger, agent_classes)
        self._world = World(scenario, streams, people.firms)
        liabilities = self._world.liabilities
        self._register = Register(self._ledger, liabilities.table)
        self._buyouts = BuyoutMarket(
            liabilities,
            people.informed,
            people.uninformed,
            beta=scenario.beta,
            theta=scenario.theta,
            rng=streams("auction"),
        )
        rules = NoteRules(
            scenario.securitization,
            scenario.collateral,
            scenario.notes.term or math.inf,
            scenario.notes.large_pool,
            liabilities.noise_bound,
        )
        self._notes = SecuritizationMarket(liabilities.law, people.investors, rules)
        self._contracts = SwapRegister()
        freed = scenario.reinsurers.longevity_share
        held = freed * (1 - scenario.reinsurers.diversification)
        terms = SwapRules(
            scenario.swaps,
            scenario.reinsurers.share_low,
            CapitalShares(freed, held),
            scenario.funds.hedge_from,
        )
        self._swaps = SwapMarket(liabilities, people.reinsurers, self._contracts, terms)
        self._retrocession = RetrocessionMarket(
            liabilities,
            people.reinsurers,
            people.investors,
            self._contracts,
            CapitalShares(held, freed),
        )
        self.history = History(run, people.firms, self._register, self._contracts)
        """The tables of the years so far."""
        self._admit_funds()

    def step(self) -> None:
        self._open_year()
        offers = self._gather_offers()
        auction = self._buyouts.clear(offers, self._swaps.requirement_after(self.eta))
        self._attribute("new_business")
        hedges = self._swaps.clear(auction)
        retrocessions = self._retrocession.clear(self.year)
        securitized = self._notes.clear(auction)
        self._attribute("risk_transfer")
        self._settle(self._world.advance())
        review = supervise(self._population.firms, self._contracts, auction.scarcity_rent)
        self.history.record(Year(self.eta, auction, hedges, retrocessions, securitized, review))
        self._close_year()

    def _admit_funds(self) -> None:
        liabilities = self._world.liabilities
        self._population.admit(self._register, liabilities.admit())
        self._register.table = liabilities.table

    def _open_year(self) -> None:
        if not self.running:
            raise RuntimeError(f"the episode ended after {self.year} years")
        for firm in self._population.firms:
            firm.open_year()

    def _gather_offers(self) -> list[Offer]:
        """A fund that has sold a part stays ready until it has sold the rest."""
        register, funds = self._register, self._population.funds
        ready = (self._world.ready() | (register.retained < 1)) & (register.liabilities > 0)
        offers = (funds[scheme].offer() for scheme in np.flatnonzero(ready).tolist())
        return [offer for offer in offers if offer]

    def _settle(self, outturn: Outturn) -> None:
        rate = self.assumptions.rate
        self._register.settle(outturn.closing, outturn.fund_returns)
        for firm, asset_return in outturn.firm_returns.items():
            firm.settle(outturn.opening, outturn.closing, asset_return, rate)
        self._contracts.settle(self.year, rate)
        self._notes.settle(rate)
        self._register.call_sponsors()
        for investor in self._population.investors:
            investor.draw_down()
        self._attribute("hedges")

    def _attribute(self, cause: str) -> None:
        for firm in self._population.firms:
            firm.attribute(cause)

    def _close_year(self) -> None:
        self.year += 1
        self.running = self.year < self.assumptions.years
        if self.running:
            self._admit_funds()
        else:
            # Mesa 3.3 numbers agents in a table of all models, which would keep this one alive.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
