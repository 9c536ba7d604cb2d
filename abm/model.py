"""The Mesa model: one step is one year of the market."""

from collections.abc import Sequence
from typing import Any

import mesa

from abm.mesa_tools import YearsCollector, agent_numbers, let_models_number_their_agents, seed_for
from abm.recording.capacity import CapacityAccount
from abm.recording.history import History, Opening, Row, Year
from abm.rules.fund_sector import FundSector
from abm.rules.policy import EtaRule, Regulator
from abm.scenario import Scenario
from abm.scenario.sections import SHOCKS
from abm.scenario.unread import warn_of_unread_keys
from abm.setup.market_agents import MarketAgents
from abm.setup.marketplace import Marketplace
from abm.setup.opening_books import open_books
from abm.world.draws import World
from abm.world.economy import Economy
from abm.world.streams import Streams
from agents.firm import Firm
from agents.fund_sheets import FundBalanceSheets
from agents.ledger import Ledger
from longevity_common.errors import InputError, check, check_choice
from markets.auction import AuctionOutcome
from markets.new_business import NewBusiness
from markets.supervision import Review, restate, supervise

let_models_number_their_agents()


def _with_changes(scenario: Scenario | None, rng: Any, keys: dict[str, Any]) -> Scenario:
    if scenario is None:
        scenario, keys = Scenario(**keys), {}
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, in a list for batch_run, not {scenario!r:.60}"
        )
    scenario = scenario.replace(keys) if keys else scenario
    seed = seed_for(rng, scenario.seed)
    return scenario if seed == scenario.seed else scenario.replace(seed=seed)


def _sample_year() -> Row:
    model = LongevityMarket(Scenario(years=1, funds={"count": 10}))
    model.step()
    return model.history.last_year


class LongevityMarket(mesa.Model):
    """One episode of a scenario. Call `step` for a year, or `run_model` for all of them.

    `run` picks the random draws. Each of `agent_classes` stands in for the agent that it
    subclasses. `eta_rule` sets each year's η from a `MarketState`. For Mesa's tools, `rng`
    replaces the scenario's seed, and other arguments replace its keys.
    """

    datacollector = YearsCollector(_sample_year)

    def __init__(
        self,
        scenario: Scenario | None = None,
        run: int = 0,
        *,
        agent_classes: Sequence[type] = (),
        eta_rule: EtaRule | None = None,
        rng: Any = None,
        **keys: Any,
    ) -> None:
        self.assumptions = scenario = _with_changes(scenario, rng, keys)
        """The scenario. Mesa keeps the name `scenario` for itself."""
        check("run", run, at_least=0)
        warn_of_unread_keys([scenario])
        self._agent_numbers = agent_numbers()
        super().__init__(rng=scenario.seed)
        self.year = 0
        streams = Streams(scenario.seed, run)
        economy = Economy(scenario, streams)
        self._regulator = Regulator(scenario, eta_rule, economy.real_yield + scenario.spread)
        self._rule = self._regulator.opening()
        self._ledger = Ledger()
        self._market_agents = people = MarketAgents(
            self, scenario, self._ledger, self._rule, agent_classes
        )
        self._world = World(scenario, streams, people.firms, economy)
        self._fund_sheets = FundBalanceSheets(self._ledger, self._world.liabilities.table)
        self._funds = FundSector(scenario, streams, self._fund_sheets, people)
        self._markets = Marketplace(
            scenario, self._world.liabilities, self._fund_sheets, people, streams
        )
        open_books(scenario, self._world.liabilities, people, self._markets)
        self._capacity = CapacityAccount(people.insurers)
        self.history = History(
            run,
            scenario.mortality.start_year,
            people.firms,
            self._fund_sheets,
            self._markets.contracts,
        )
        """The tables of the years so far."""
        self._admit_funds()
        # No auction has yet been held, so funds go by the least that insurers would ask.
        unit = self._new_business()
        self._fund_sheets.last_price = unit.floor(scenario.insurers.target_cover, scenario.theta)

    @property
    def eta(self) -> float:
        """The requirement in force."""
        return self._rule.eta

    def step(self) -> None:
        markets = self._markets
        self._open_year()
        caught_out = self._apply_policy()
        opening = self._opening()

        auction = markets.buyouts.clear(self._funds.gather_offers(), self._new_business())
        moved = self._capacity.close(auction)
        self._attribute("new_business")

        hedges = markets.swaps.clear(auction)
        passed_on = markets.retrocession.clear(self.year)
        securitized = markets.securitization.clear(auction)
        self._attribute("risk_transfer", "transfer")

        credit_loss = self._settle()
        self._follow_the_yield()
        self._funds.close_year()
        review = self._review(auction)
        review.breached += caught_out
        risk = self._world.chance_of_loss_above(credit_loss + review.headroom)
        self.history.record(
            Year(opening, auction, moved, hedges, passed_on, securitized, credit_loss, review, risk)
        )
        self._close_year(auction.price)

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
        for firm in self._market_agents.firms:
            firm.open_year()
        self._funds.plan(self.year)

    def _opening(self) -> Opening:
        economy = self._world.economy
        return Opening(
            self.eta, economy.real_yield, economy.price_index, self._fund_sheets.holdings()
        )

    def _apply_policy(self) -> list[Firm]:
        """Set η, and the shocks that come before trading. Returns the firms put into run-off."""
        shocks, people = self.assumptions.shocks, self._market_agents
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
            self._fund_sheets.publish(self._world.liabilities.table)
            for book in (book for firm in people.firms for book in firm.books):
                book.rebase(self._fund_sheets.table, factors)
        self._markets.mark()
        self._attribute("policy", "rule")
        return restate(people.firms)

    def _new_business(self) -> NewBusiness:
        """A unit of the liabilities that funds still hold."""
        sheets = self._fund_sheets
        stress = sheets.retained @ sheets.table.stress[: len(sheets.retained)]
        stress_per_unit = float(stress / (sheets.liabilities.sum() or 1.0))
        return NewBusiness.under(self._rule, stress_per_unit, self._markets.swaps.expected)

    def _settle(self) -> float:
        """Deaths and returns are realized, and all that is due is paid. Returns the credit loss."""
        self._capacity.before_settlement()
        rate = self._world.liabilities.rate
        outturn = self._world.advance(self.assumptions.shocks, self.year)
        self._funds.settle(outturn)
        for firm, returns in outturn.firm_returns.items():
            firm.settle(outturn.opening, outturn.closing, returns, rate)
        self._markets.settle(self.year, rate)
        self._fund_sheets.call_sponsors()
        for investor in self._market_agents.investors:
            investor.draw_down()
        for firm in self._market_agents.firms:
            firm.attribute("hedges")
        self._capacity.after_settlement()
        return outturn.credit_loss

    def _follow_the_yield(self) -> None:
        """Revalue every scheme, book and contract, and the assets that are matched to them."""
        liabilities, firms = self._world.liabilities, self._market_agents.firms
        rate = self._world.economy.real_yield + self.assumptions.spread
        if rate == liabilities.rate:
            return
        sheets = [firm.balance_sheet() for firm in firms]
        factors = liabilities.reprice(rate)
        self._fund_sheets.publish(liabilities.table)
        self._funds.reprice(factors)
        self._rule = self._regulator.repriced(self._rule, self.year, rate)
        for firm in firms:
            firm.revalue(liabilities.table, self._rule)
        self._markets.reprice(self.year + 1, rate)
        for firm, sheet in zip(firms, sheets, strict=True):
            firm.match(sheet)
        for investor in self._market_agents.investors:
            investor.draw_down()
        self._attribute("hedges", "yields")

    def _review(self, auction: AuctionOutcome) -> Review:
        firms, swaps = self._market_agents.firms, self._markets.contracts
        review = supervise(firms, swaps, auction.scarcity_rent, auction.usable_capital)
        self._capacity.after_review()
        return review

    def _attribute(self, cause: str, part: str = "") -> None:
        """Record the latest change in net worth under `cause`, and in capacity under `part`.

        `part` defaults to `cause`.
        """
        for firm in self._market_agents.firms:
            firm.attribute(cause)
        self._capacity.attribute(part or cause)

    def _close_year(self, price: float) -> None:
        self._fund_sheets.last_price = price
        self.year += 1
        self.running = self.year < self.assumptions.years
        if self.running:
            self._admit_funds()

    def _admit_funds(self) -> None:
        new_funds = self._world.liabilities.admit()
        if len(new_funds.assets):
            self._funds.admit(new_funds)
            self._fund_sheets.publish(self._world.liabilities.table)
