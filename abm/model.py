"""The Mesa model: one step is one year of the market."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Self

import mesa

from abm.mesa_tools import (
    SeedGuard,
    YearsCollector,
    agent_numbers,
    keep_scheduled_events,
    let_models_number_their_agents,
    seed_for,
)
from abm.recording.default_risk import default_risk
from abm.recording.gains import hedgers_worth
from abm.recording.history import BeforeDefaults, History, Year
from abm.rules.fund_sector import FundSector
from abm.rules.named_failures import ABSENT, firms_named
from abm.rules.policy import EtaRule, Regulator
from abm.rules.turnover import Turnover
from abm.scenario import Scenario
from abm.scenario.advice import warn_of_unused_keys
from abm.scenario.firm_list import opening_books, opening_swaps
from abm.scenario.forking import InForce, changed_from, overridden, phases
from abm.scenario.shocks import SHOCKS, Conditions, conditions_in
from abm.setup.firm_factory import FirmFactory
from abm.setup.marketplace import Marketplace, Trading
from abm.world.regime import CostOfCapital
from abm.world.streams import Streams
from abm.world.world import Outturn, World
from agents import Firm, Investor, PensionFund
from agents.accounts.copying import Forkable
from agents.accounts.fund_sheets import FundBalanceSheets
from agents.accounts.holder import Holder
from agents.accounts.industry import Industry
from agents.accounts.ledger import Outside
from longevity_common.errors import InputError, check, check_choice, note, whole_number
from markets.market import CapitalCost, MarketContext
from markets.outcomes import Row
from markets.supervision import Review, restate, supervise

let_models_number_their_agents()


def _with_changes(scenario: Scenario | None, rng: Any, keys: dict[str, Any]) -> Scenario:
    has_seed = "seed" in keys
    if scenario is None:
        scenario, keys = Scenario(**keys), {}
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, in a list for batch_run, not {scenario!r:.60}"
        )
    scenario = scenario.replace(keys) if keys else scenario
    seed = seed_for(rng, scenario.seed, has_seed)
    return scenario if seed == scenario.seed else scenario.replace(seed=seed)


def _sample_year() -> Row:
    model = LongevityMarket(Scenario(years=1, funds={"count": 10}))
    model.step()
    return model.history.last_year


class LongevityMarket(Forkable, mesa.Model):
    """One run of a scenario, as a Mesa model. Call `step` for a year, or `run_model` for them all.

    Args:
        scenario: The assumptions. By default, the preset `uk`.
        run: The number of the run, which picks its random draws.
        agent_classes: Subclasses that replace the built-in agents, and new kinds of `Firm`.
        market_classes: Subclasses of `Market`, which add a market or replace a built-in one.
        eta_rule: A function that sets each year's η from a `MarketState`.
        rng: For Mesa's tools, a seed or generator that replaces the scenario's seed. If you also
            give the key `seed`, the two are mixed, as they are in `batch_run`.
        **keys: Keys of the scenario to change.

    Examples:
        >>> model = LongevityMarket(years=2, funds={"count": 100})
        >>> model.run_model()
        >>> model.history.years["calendar_year"].tolist()
        [2025, 2026]
    """

    running: bool
    datacollector = YearsCollector(_sample_year)
    __signature__ = SeedGuard()

    def __init__(
        self,
        scenario: Scenario | None = None,
        run: int = 0,
        *,
        agent_classes: Sequence[type] = (),
        market_classes: Sequence[type] = (),
        eta_rule: EtaRule | None = None,
        rng: Any = None,
        **keys: Any,
    ) -> None:
        scenario = _with_changes(scenario, rng, keys)
        self._in_force = in_force = InForce(scenario)
        run = whole_number("run", run, at_least=0)
        warn_of_unused_keys([scenario])
        self._agent_numbers = agent_numbers()
        streams = Streams(scenario.seed, run, tuple(fund.name for fund in scenario.funds.add))
        # Users' agents draw from Mesa's generators, which must differ from run to run too.
        super().__init__(rng=int(streams("mesa").integers(2**63)) if run else scenario.seed)
        self.year = 0
        """The number of years that have been simulated."""
        self._phases: list[dict[str, Any]] = []
        """The values for each coming year of any keys that are being phased in."""
        self._cost_of_capital = CostOfCapital(scenario)
        self._world = world = World(in_force, streams)
        self._regulator = Regulator(in_force, eta_rule, world.liabilities)
        self._industry = industry = Industry(world.basis(self._regulator.opening()))
        self._factory = factory = FirmFactory(self, in_force, industry, agent_classes, streams)
        factory.create_opening_firms()
        create_fund = partial(factory.roles.get(PensionFund, PensionFund), self)
        self._funds = FundSector(create_fund, in_force, streams, FundBalanceSheets(industry))
        self._admit_funds()
        self.context = MarketContext(
            model=self,
            in_force=in_force,
            capital_cost=self._capital_cost(),
            target_cover=factory.usual_target,
            schemes=world.liabilities,
            fund_sheets=self._funds.sheets,
            funds=self._funds.funds,
            opening_books=opening_books(scenario),
            opening_swaps=opening_swaps(scenario),
            streams=streams,
            scheme_streams=streams.by_scheme,
            create_firm=factory.create_firm,
        )
        """The shared state that markets, and studies of the model, may use."""
        self._markets = Marketplace(self.context, market_classes)
        self._markets.open_books()
        factory.has_opened = True
        self._turnover = Turnover(in_force, streams, industry, factory)
        self.history = History(run, self.context, self._markets.own_names)
        """The tables so far: `years`, `firms`, `deals`, `swaps`, `exposures` and others."""
        self._markets.guess_first_price()

    @property
    def assumptions(self) -> Scenario:
        """The scenario in force. Mesa keeps the name `scenario` for itself."""
        return self._in_force.scenario

    @assumptions.setter
    def assumptions(self, scenario: Scenario) -> None:
        """Switch to another scenario, and update the state that is derived from it."""
        self._in_force.scenario = scenario
        self.context.capital_cost = self._capital_cost()
        self._world.liabilities.set_stress(scenario.regime.stress)
        self._factory.update_traits()
        self.context.target_cover = self._factory.usual_target
        self._funds.set_policy()
        if not self.year:
            self._markets.guess_first_price()

    @property
    def eta(self) -> float:
        """The capital requirement η that is currently in force."""
        return self._industry.basis.rule.eta

    def step(self) -> None:
        """Simulate one year. If that raises an error, the model stops running."""
        self._check_running()
        try:
            self._simulate_year()
        except BaseException:
            self.running = False  # A half-simulated year cannot be resumed.
            raise

    def _advance_time(self, until: float) -> None:
        """Check that the run has not ended before Mesa fires its step event.

        Mesa 3.5 calls `step` from a recurring event, and an error inside that event cancels it
        permanently.
        """
        if until >= self.steps + 1:
            self._check_running()
        super()._advance_time(until)

    def _check_running(self) -> None:
        if not self.running:
            raise RuntimeError(f"the run ended after {self.year} years")

    def _simulate_year(self) -> None:
        self._open_year()
        caught_out = self._set_requirement()
        self.history.note_funds()
        trading = self._markets.trade(self._funds.gather_offers())
        if self.history.watch:
            self.history.watch.note(trading.auction, self._industry)

        outturn = self._world.advance(self._industry.of(Firm))
        self._earn_returns(outturn)
        self._pay_what_is_due()
        self._revalue_at_new_rates()
        self._apply_downgrades(outturn.credit_loss)
        self._funds.close_year(self.year)
        before_defaults, review = self._supervise(trading, outturn)
        moves = self._turnover.close_year(
            trading.auction, trading.hedges, self.context.capital_cost.theta
        )

        year = Year(caught_out, trading, outturn, before_defaults, review, moves)
        self.history.record(year)
        self._close_year()

    def shock(self, name: str, size: float) -> None:
        """Schedule a shock for the coming year. `name` and `size` are as in `Scenario.shocks`."""
        check_choice("the shock", name, SHOCKS)
        shocks = self.assumptions.shocks
        if getattr(shocks, name) and (year := getattr(shocks, f"{name}_year")) != self.year:
            raise InputError(f"the {name} shock is set for year {year}, and can strike only once")
        self.assumptions = self.assumptions.replace(shocks={name: size, f"{name}_year": self.year})

    def fork(self, keys: Mapping[str, Any] | None = None, *, phase_in: int = 0) -> Self:
        """Copy the model and its history. The copy runs independently, on the same random draws.

        Args:
            keys: Keys of the scenario that change from the copy's next step, by their dotted names.
                A key that only sets the initial state, such as `funds.count`, is refused. A key
                given here overrides any schedule in the model's scenario that would replace it.
            phase_in: The years over which numbers move to their new values. By default, at once.
                A later fork with keys stops the phasing at the values that it has reached.

        Returns:
            The copy. This model is left as it was.

        Examples:
            >>> model = LongevityMarket(years=3, funds={"count": 100})
            >>> model.step()
            >>> eased = model.fork({"eta": 1.08})
            >>> eased.run_model()
            >>> eased.history.years["eta"].tolist(), model.year
            ([1.12, 1.08, 1.08], 1)
        """
        scenario, steps = self._plan_change(keys, phase_in)
        liabilities = self._world.liabilities
        shared = (self.assumptions, liabilities.law, getattr(liabilities, "projection", None))
        twin = deepcopy(self, copies := {id(each): each for each in shared})
        keep_scheduled_events(twin)
        del copies  # Until now, only this dict kept the copied event functions alive.
        if keys:
            twin.assumptions, twin._phases = scenario, steps
        return twin

    def switch(self, keys: Mapping[str, Any], phase_in: int = 0) -> None:
        """Change keys as `fork` does, but in place, which avoids the cost of copying the model."""
        self.assumptions, self._phases = self._plan_change(keys, phase_in)

    def _plan_change(
        self, keys: Mapping[str, Any] | None, phase_in: int
    ) -> tuple[Scenario, list[dict[str, Any]]]:
        """Validate new keys, and return the new scenario and each year's phase-in values."""
        if not isinstance(phase_in, Integral):
            raise InputError(f"phase_in must be a whole number such as 2, not {phase_in!r:.60}")
        check("phase_in", phase_in, at_least=0, at_most=200)
        if not keys:
            return self.assumptions, []
        scenario = changed_from(self.year, self.assumptions, keys)
        auto = self._regulator.unscaled_eta(self.year)
        return scenario, phases(
            self.year, self.assumptions, keys, phase_in, auto
        ) if phase_in else []

    def strike(self, shocks: Conditions) -> None:
        """Apply `shocks` instantly, with no trading, for a stress test. This ends the run."""
        world, industry, self.running = self._world, self._industry, False
        self._funds.plan(self.year)
        if not self._regulator.has_a_rule:
            self._apply_scheduled_eta()
        world.economy.shift_yield(shocks.yield_shift)
        world.credit.shift_spread(shocks.spread_shift)
        self._revalue_at_new_rates()
        self._funds.hold_equities(shocks.equities - 1)
        for firm in industry.of(Firm):
            firm.receive(Outside.ASSET_RETURNS, -shocks.credit_loss * firm.exposed_on(firm.sheet))
        asset_charge = world.conditions.asset_charge * shocks.asset_charge
        world.conditions = replace(world.conditions, asset_charge=asset_charge)
        world.liabilities.revise(shocks)
        with industry.longevity_shared():
            industry.move_to(world.basis(industry.basis.rule))
        self._top_up_unlimited_firms()

    def _capital_cost(self) -> CapitalCost:
        pensions = partial(self._world.liabilities.yearly_pensions, self._funds.sheets.retained)
        return self._cost_of_capital.of(self.assumptions, pensions)

    def _open_year(self) -> None:
        if self._phases:
            self.assumptions = overridden(self.assumptions, self._phases.pop(0))
        self._world.open_year(conditions_in(self.year, self.assumptions.shocks))
        self._industry.open_journal()
        for firm in self._industry.of(Firm):
            firm.opening = firm.sheet
        for investor in self._industry.of(Investor):
            investor.withdrawn = self._world.conditions.withdrawn
        self._funds.plan(self.year)
        self.context.capital_cost = self._capital_cost()
        self._markets.open_year()

    def _set_requirement(self) -> list[Holder]:
        """Put the year's requirement in force, and return the firms that it puts into run-off."""
        industry, world, regulator, eta = self._industry, self._world, self._regulator, self.eta
        self._apply_scheduled_eta()
        industry.move_to(world.basis(regulator.chosen(industry, eta, self.history.last_year)))
        industry.attribute("policy")
        return restate(industry)

    def _apply_scheduled_eta(self) -> None:
        """Apply the η that the scenario sets for this year, and update firms' capital targets.

        Firms adjust their targets to the scenario's η, but not to the temporary changes that an
        `eta_rule` makes.
        """
        rule = self._regulator.scheduled(self._industry.basis)
        self._industry.move_to(self._world.basis(rule))
        self._factory.follow_eta(self._regulator.change_in(rule))
        self.context.target_cover = self._factory.usual_target

    def _earn_returns(self, outturn: Outturn) -> None:
        """Credit the year's asset returns, and index matched assets to pension increases.

        Matched assets move with the unexpected part of the change in real pensions.
        """
        surprise, growth = outturn.pension_surprise, 1 + self._industry.basis.rate
        self._funds.earn(outturn)
        for firm, returns in outturn.firm_returns.items():
            sheet = firm.sheet
            firm.earn(returns)
            firm.match(sheet, sheet.grown(surprise), growth)
        self._industry.attribute("returns")

    def _pay_what_is_due(self) -> None:
        """Pay pensions and settle contracts on the year's deaths, and revalue everything."""
        self._industry.settle(self._world.basis(self._industry.basis.rule))
        self._industry.attribute("settlement")
        for firm in self._industry.of(Firm):
            if not math.isfinite(firm.net_worth):
                raise InputError(
                    f"a contract of {firm.name} has a payment or value that is not finite"
                )
        self._funds.sheets.pay_pensions()
        self._top_up_unlimited_firms()

    def _revalue_at_new_rates(self) -> None:
        """Revalue all liabilities at the new yield and spread, then revalue matched assets."""
        world, industry, before = self._world, self._industry, self._industry.basis
        real_yield, spread = world.economy.real_yield, world.credit.spread
        if (real_yield + spread, spread) == (before.rate, before.spread):
            return
        sheets = {firm: firm.sheet for firm in industry.of(Firm)}
        by_yield = world.liabilities.reprice(real_yield, spread)
        industry.follow_yields(world.basis(self._regulator.repriced(before.rule, self.year)))
        industry.attribute("yields")
        self._funds.match(by_yield, before.schemes.value)
        for firm, sheet in sheets.items():
            firm.match(sheet, firm.sheet)
        industry.attribute("matching")
        if before.rule.unrecognised and spread != before.spread:
            old, new = before.schemes, industry.basis.schemes
            at_old_spread = (new.value_at_rate - (1 + by_yield) * old.value).sum()
            growth = at_old_spread / ((old.value_at_rate - old.value).sum() or 1.0)
            for firm, sheet in sheets.items():
                firm.bear_spread(growth * sheet.matching_adjustment)
            industry.attribute("spreads")
        self._top_up_unlimited_firms()

    def _apply_downgrades(self, credit_loss: float) -> None:
        """Update the asset charge for the downgrades that follow this year's credit loss."""
        self._world.credit.rerate(self.assumptions.insurers.crisis_downgrade * credit_loss)
        self._industry.move_to(self._world.basis(self._industry.basis.rule))
        self._industry.attribute("downgrades")

    def _top_up_unlimited_firms(self) -> None:
        """Let each firm with unlimited capital draw what it needs from its backers."""
        for firm in self._industry.of(Firm):
            if firm.unlimited:
                firm.draw_down()
        self._industry.attribute("backing")

    def _supervise(self, trading: Trading, outturn: Outturn) -> tuple[BeforeDefaults, Review]:
        """Estimate the year's default risk, then resolve defaults and supervise the firms."""
        industry, sheets, shocks = self._industry, self._funds.sheets, self.assumptions.shocks
        names = shocks.fail if shocks.fail_year == self.year else []
        named, absent = firms_named(industry, self.assumptions, names) if names else ([], [])
        for name in absent:
            note(f"{name} {ABSENT}, so the run goes on without that failure")
        risk = default_risk(sheets, outturn, self.assumptions, named)
        worth = hedgers_worth(sheets) if named or industry.insolvent() else None

        def respond(breached: list[Holder]) -> list[Holder]:
            if worth is not None:  # Funds lose the cover that they had from any firm that failed.
                trading.funds_gain += (hedgers_worth(sheets) - worth) / (1 + outturn.real_yield)
            return self._markets.close_year(outturn.real_yield, breached)

        auction = trading.auction
        return BeforeDefaults(risk, len(absent)), supervise(
            industry, auction.scarcity_rent, auction.usable_capital, named, shocks.recovery, respond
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
