"""Biffis and Blake's liabilities: a valuation, bounded noise, and a new set of funds each year."""

import numpy as np

from abm.inputs.profiles import NewFunds
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.liabilities.base import BENCHMARK_YEARS, Liabilities
from abm.world.regime import StandardBusiness
from abm.world.streams import Streams
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats, Indices
from markets.market import Benchmark
from markets.solvers.laws import TruncatedNormal


class StylisedLiabilities(Liabilities):
    """Schemes that pay the share `run_off` of their remaining value each year.

    Each unit paid costs the scheme's valuation plus noise. Each year's new funds have a total size
    of 1, so their total value is the mean valuation.

    Equation (10) of docs/model.md.
    """

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        super().__init__(scenario, streams)
        self._rules = scenario.stylised
        self.noise_bound = bound = self._rules.noise_bound / self._unit
        self._noise = TruncatedNormal(-bound, bound, self._rules.noise_sd / self._unit)
        self._noise_draws, self._shocks = streams("noise"), streams("trend")
        self._stress = self._stress_per_unit()

    def _stress_per_unit(self) -> float:
        """Use the longevity charge of standard business, as these schemes have no death rates."""
        scenario = self._scenario
        if scenario.requirement == "flat":
            return 0.0
        regime = scenario.regime.model_copy(update={"stress": self._regime_stress})
        return StandardBusiness(scenario).needs(regime, 0, self.rate, 0.0).longevity_charge

    def _retabulated(self) -> SchemeTable:
        self._stress, old = self._stress_per_unit(), self._figures
        return self._tabulate(old.value, old.paid, old.surprise)

    def benchmark(self) -> tuple[Benchmark, float]:
        unit = self._tabulate(*np.ones((3, 1)))
        survival = (1 - self._rules.run_off,) * BENCHMARK_YEARS
        return Benchmark(survival, unit.trend_life.item() ** 2, self._scenario.rate), 1.0

    def admit(self) -> NewFunds:
        count, old = self._scenario.funds.count, self._figures
        values, nothing = np.full(count, self._unit / count), np.zeros(count)
        new_funds = self._draw_funds(values)
        columns = ((old.value, values), (old.paid, nothing), (old.surprise, nothing))
        self._publish(self._tabulate(*(np.append(*pair) for pair in columns)))
        return new_funds

    def advance(self, conditions: Conditions, prices: float = 1.0) -> None:
        old, sd = self._figures, self._rules.common_shock
        noise = self._noise.quantile(self._noise_draws.random(len(old.due)))
        paid = old.due * (self._levels + noise)
        self.longevity_score = score = self._shocks.standard_normal()
        shock = np.exp(sd * score - sd**2 / 2)
        left = ((1 + self._scenario.rate) * old.value - old.due) * shock
        self._publish(self._tabulate(left, paid, paid - old.due))
        self.year += 1

    def _expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        ahead = np.arange(self._scenario.years + 1) - self.year
        decay = (1 + self._scenario.rate) * (1 - self._rules.run_off)
        pattern = decay ** np.maximum(ahead, 0) * (ahead >= 0)
        pattern[-1] /= self._rules.run_off  # One sum stands for all that falls due after the end.
        return np.multiply.outer(shares @ self._figures.due[schemes], pattern)

    def _tabulate(self, value: Floats, paid: Floats, surprise: Floats) -> SchemeTable:
        run_off = self._rules.run_off
        due = (1 + self._scenario.rate) * run_off * value
        trend = self._rules.common_shock * (1 - run_off) * value
        noise = self._noise.variance * (run_off * value) ** 2
        years = 1 / (1 - (1 - run_off) ** 2)
        return SchemeTable(
            value=value,
            due=due,
            due_slope=due,
            stress=self._stress * value,
            due_stress=np.zeros_like(value),
            value_at_rate=value,
            timed_value=value / run_off,
            trend_year=trend,
            trend_life=trend * np.sqrt(years),
            noise_year=noise,
            noise_life=noise * years,
            paid=paid,
            surprise=surprise,
            disclosed=np.ones_like(value),
        )
