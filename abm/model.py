"""The Mesa model: one step is one year of the market."""

from collections.abc import Sequence
from typing import Any

import mesa

from abm.mesa_tools import (
    SeedGuard,
    YearsCollector,
    agent_numbers,
    let_models_number_their_agents,
    seed_for,
)
from abm.recording.default_risk import default_risk
from abm.recording.gains import hedgers_worth
from abm.recording.history import AtStake, History, Row, Year
from abm.rules.fund_sector import FundSector
from abm.rules.policy import EtaRule, Regulator
from abm.rules.turnover import Turnover
from abm.scenario import Scenario
from abm.scenario.shocks import SHOCKS, conditions_in
from abm.scenario.unread import warn_of_unread_keys
from abm.setup.founder import Founder
from abm.setup.marketplace import Marketplace
from abm.setup.opening_books import open_books
from abm.world.streams import Streams
from abm.world.world import Outturn, World
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Holder
from agents.accounts.industry import Industry
from agents.firm import Firm
from agents.investor import Investor
from longevity_common.errors import InputError, check, check_choice
from markets.auction.market import AuctionOutcome
from markets.supervision import Review, firms_named, restate, supervise
from markets.swaps.novation import novate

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
    __signature__ = SeedGuard()

    def __init__(
        self,
        scenario: Scenario | None = None,
        run: int = 0,
        *,
        agent_classes: Sequence[type] = (),
        eta_rule: EtaRule | None = None,
        rng: Any = None,
        _opening: Scenario | None = None,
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
        self._world = world = World(scenario, streams)
        self._regulator = Regulator(scenario, eta_rule, world.liabilities.rate)
        self._industry = industry = Industry(world.basis(self._regulator.opening()))
        self._founder = founder = Founder(self, scenario, industry, agent_classes, streams)
        sheets = FundBalanceSheets(industry)
        founder.found_firms()
        self._funds = FundSector(scenario, streams, sheets, founder)
        self._markets = Marketplace(scenario, world.liabilities, sheets, streams)
        # A study switches markets for new business only, and opens on another scenario's books.
        reinsured = open_books(
            _opening or scenario, world.liabilities, industry, self._markets.funded, founder
        )
        if self._markets.swaps.rules.regime != "none":
            self._markets.swaps.expected = reinsured
        self._turnover = Turnover(scenario, streams, industry, founder)
        self.history = History(
            run, scenario, sheets, self._markets.securitization.rules.cost_of_capital
        )
        """The tables of the years so far."""
        self._admit_funds()
        # No auction has yet been held, so funds go by the least that insurers would ask.
        kept, cession = self._markets.new_business()
        sheets.last_price = kept.after(cession).floor(
            scenario.insurers.target_cover, scenario.theta
        )

    @property
    def eta(self) -> float:
        """The requirement in force."""
        return self._industry.basis.rule.eta

    def step(self) -> None:
        """Simulate one year."""
        markets = self._markets
        self._open_year()
        caught_out = self._set_requirement()

        auction = markets.buyouts.clear(self._funds.gather_offers(), *markets.new_business())
        novate(auction.deals, self._funds.sheets)
        ceded = markets.funded.clear(auction)
        hedges = markets.swaps.clear(auction)
        passed_on = markets.retrocession.clear()
        notes = markets.securitization.clear(auction)

        outturn = self._world.advance(self._industry.of(Firm))
        self._earn_returns(outturn)
        self._pay_what_is_due()
        self._follow_the_yield()
        refunds = self._funds.close_year(self.year)
        at_stake, review = self._supervise(auction, outturn)
        moves = self._turnover.close_year(auction, hedges)

        self.history.record(
            Year(
                caught_out,
                auction,
                ceded,
                hedges,
                passed_on,
                notes,
                outturn,
                refunds,
                at_stake,
                review,
                moves,
            )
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
        self._world.open_year(conditions_in(self.year, self.assumptions.shocks))
        if self._markets.funded.is_open:
            self._founder.ensure_offshore()
        for firm in self._industry.of(Firm):
            firm.opening = firm.sheet
        for investor in self._industry.of(Investor):
            investor.withdrawn = self._world.conditions.withdrawn
        self._funds.plan(self.year)

    def _set_requirement(self) -> list[Holder]:
        """Returns the firms that it puts into run-off."""
        industry, world, regulator, eta = self._industry, self._world, self._regulator, self.eta
        with industry.changing("policy"):
            industry.move_to(world.basis(regulator.scheduled(industry.basis)))
            industry.move_to(world.basis(regulator.chosen(industry, eta, self.history.last_year)))
        return restate(industry)

    def _earn_returns(self, outturn: Outturn) -> None:
        """Matched assets also follow the year's surprise in real pensions."""
        surprise, growth = outturn.pension_surprise, 1 + self._industry.basis.rate
        self._funds.earn(outturn)
        with self._industry.changing("returns"):
            for firm, returns in outturn.firm_returns.items():
                sheet = firm.sheet
                firm.earn(returns)
                firm.match(sheet, sheet.grown(surprise), growth)

    def _pay_what_is_due(self) -> None:
        """The year's deaths are known, so pensions and contracts are paid, and all is revalued."""
        with self._industry.changing("settlement"):
            self._industry.settle(self._world.basis(self._industry.basis.rule))
        self._funds.sheets.pay_pensions()
        self._back_investors()

    def _follow_the_yield(self) -> None:
        """Revalue all on the new yield. The assets that are matched to it then follow."""
        world, industry, before = self._world, self._industry, self._industry.basis
        rate = world.economy.real_yield + self.assumptions.spread
        if rate == before.rate:
            return
        sheets = {firm: firm.sheet for firm in industry.of(Firm)}
        world.liabilities.reprice(rate)
        with industry.changing("yields"):
            industry.follow_yields(
                world.basis(self._regulator.repriced(before.rule, self.year, rate))
            )
        self._funds.match(before)
        with industry.changing("matching"):
            for firm, sheet in sheets.items():
                firm.match(sheet, firm.sheet)
        self._back_investors()

    def _back_investors(self) -> None:
        with self._industry.changing("backing"):
            for investor in self._industry.of(Investor):
                investor.draw_down()

    def _supervise(self, auction: AuctionOutcome, outturn: Outturn) -> tuple[AtStake, Review]:
        industry, sheets, shocks = self._industry, self._funds.sheets, self.assumptions.shocks
        named = firms_named(industry, shocks.fail) if shocks.fail_year == self.year else []
        risk = default_risk(sheets, outturn, self.assumptions, named)
        worth = hedgers_worth(sheets) if named or industry.insolvent() else None
        return AtStake(risk, worth), supervise(
            industry, auction.scarcity_rent, auction.usable_capital, named, shocks.recovery
        )

    def _close_year(self) -> None:
        self.year += 1
        self.running = self.year < self.assumptions.years
        if self.running:
            self._admit_funds()

    def _admit_funds(self) -> None:
        new_funds = self._world.liabilities.admit()
        if len(new_funds.assets):
            self._industry.move_to(self._world.basis(self._industry.basis.rule))
            self._funds.admit(new_funds)
