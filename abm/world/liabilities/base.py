"""The interface that both kinds of liability implement."""

import math
from abc import ABC, abstractmethod
from dataclasses import fields, replace

import numpy as np

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.economy import expected_growth
from abm.world.streams import Streams
from agents.accounts.basis import Indexation
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats, Indices
from markets.market import Benchmark

BENCHMARK_YEARS = 35


class Liabilities(ABC):
    """The liabilities of all schemes, whoever holds them. Markets see them as `TradedLiabilities`.

    Subclasses work with `_levels` (each scheme's valuation) and `_figures` (the table of values),
    both as they are before any disclosure shock. `_publish` derives `hidden` and `table` from them.
    """

    hidden: Floats
    """Each scheme's true value, per unit of its public best estimate."""
    table: SchemeTable

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._scenario, self._regime_stress = scenario, scenario.regime.stress
        """The opening scenario. The longevity stress is the only key used here that a fork can
        change."""
        self.year = 0
        self.rate, self.spread = scenario.rate + scenario.spread, scenario.spread
        """The discount rate of the public best estimate, and insurers' spread within it."""
        self.indexation = Indexation(expected=expected_growth(scenario))
        self.count = 0
        self._valuations, self._traits = map(streams.by_scheme, ["valuations", "funds"])
        self._unit = scenario.valuations.build().mean
        self.law = self._first_law = scenario.valuations.build(self._unit)
        """The prior distribution of `hidden`. Its mean is 1."""
        self.noise_bound: float | None = None
        """The most that a scheme's cost can exceed its valuation, where there is a bound."""
        self.longevity_score: float | None = None
        """Last year's surprise in the mortality trend, in standard deviations. It is None if that
        year used observed death rates."""
        self._hidden_share = 1.0
        self._levels: Floats = np.empty(0)
        self._publish(SchemeTable(*np.empty((len(fields(SchemeTable)), 0))))

    @abstractmethod
    def admit(self) -> NewFunds:
        """Add this year's new schemes."""

    @abstractmethod
    def advance(self, conditions: Conditions, prices: float = 1.0) -> None:
        """Advance one year, in which consumer prices grow by the factor `prices`."""

    def revise(self, struck: Conditions) -> None:
        """Revalue every scheme after a permanent fall in death rates, if it has death rates."""
        return

    def set_stress(self, stress: float) -> None:
        """Change the size of the regulatory longevity stress, and revalue the schemes if needed."""
        if stress != self._regime_stress:
            self._regime_stress = stress
            self._publish(self._retabulated())

    def life_expectancy(self, later: int = 0) -> float:
        """Return today's estimate of life expectancy for those who reach 65 in `later` years."""
        return math.nan

    @abstractmethod
    def benchmark(self) -> tuple[Benchmark, float]: ...

    @abstractmethod
    def _retabulated(self) -> SchemeTable: ...

    @abstractmethod
    def _expected_payments(self, schemes: Indices, shares: Floats) -> Floats: ...

    def reprice(self, real_yield: float, spread: float) -> Floats:
        """Revalue every scheme, and return each one's relative change due to the yield alone."""
        raise NotImplementedError("these liabilities have a constant discount rate")

    def yearly_pensions(self, shares: Floats) -> Floats:
        """Return the pensions expected in each coming year, on these shares of the schemes."""
        raise NotImplementedError("these liabilities never age")

    def expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        return self._expected_payments(schemes, shares * self.table.disclosed[schemes])

    def keep_hidden(self, share: float) -> None:
        """Make public all but this share of each hidden valuation. No true value changes."""
        if share != self._hidden_share:
            self._hidden_share = share
            self.law = self._scenario.valuations.build(self._unit, share)
            self._publish(self._figures)

    def _publish(self, figures: SchemeTable) -> None:
        self._figures, self.table, self.hidden = figures, figures, self._levels
        if self._hidden_share == 1:
            return
        self.hidden = 1 + self._hidden_share * (self._levels - 1)
        factor = self._levels / self.hidden
        self.table = replace(
            figures,
            disclosed=factor,
            value=figures.value * factor,
            due=figures.due + (factor - 1) * figures.due_slope,
            due_slope=figures.due_slope * factor,
            stress=figures.stress * factor,
            due_stress=figures.due_stress * factor,
            value_at_rate=figures.value_at_rate * factor,
            timed_value=figures.timed_value * factor,
            surprise=figures.surprise - (1 - 1 / factor) * figures.paid / self.indexation.surprise,
        )

    def _draw_funds(self, values: Floats) -> NewFunds:
        """Draw hidden valuations, assets and risk aversions for new schemes with these values."""
        funds, count = self._scenario.funds, len(values)
        levels = self._first_law.quantile(self._valuations.draw("random", count))
        self._levels = np.append(self._levels, levels)
        self.count += count
        funding, aversion = [self._traits.draw("standard_normal", count) for _ in range(2)]
        return NewFunds.drawn(
            values * funds.funding * np.exp(funds.funding_spread * funding),
            funds.risk_aversion * np.exp(funds.aversion_spread * aversion),
        )
