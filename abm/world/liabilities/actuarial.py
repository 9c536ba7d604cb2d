"""Actuarial liabilities: closed schemes with random deaths, under a fitted mortality model."""

from dataclasses import replace

import numpy as np

from abm.inputs.loading import load_profiles, load_projection, warn_of_hindsight
from abm.inputs.profiles import NewFunds
from abm.mortality.data import MAX_AGE
from abm.mortality.projection import years_lived
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.economy import real_growth
from abm.world.liabilities.annuities import FATAL_RATE, Annuities, Lives, TrendRisk
from abm.world.liabilities.base import BENCHMARK_YEARS, Liabilities
from abm.world.liabilities.members import Members
from abm.world.streams import Streams
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats, Indices
from markets.market import Benchmark
from markets.solvers.search import first_true

# The steps to which a benchmark's yield, and the logarithm of its death rates, are rounded.
_YIELD_STEP, _MORTALITY_STEP = 0.02, 0.2


class ActuarialLiabilities(Liabilities):
    """Values every scheme from one table of annuity values by cohort, rebuilt each year."""

    def __init__(
        self,
        scenario: Scenario,
        streams: Streams,
        in_force: float = 0.0,
        real_yield: float | None = None,
        spread: float = 0.0,
    ) -> None:
        """`in_force` is the best estimate of the annuities that insurers hold from the start."""
        super().__init__(scenario, streams)
        if real_yield is not None:
            self.rate, self.spread = real_yield + spread, spread
        self.projection = load_projection(scenario)
        warn_of_hindsight(scenario, self.projection)
        self._surprises, self._age_noise = streams("trend"), streams("age noise")
        self._deaths = streams.by_scheme("deaths")
        self._first_year = max(scenario.mortality.start_year, self.projection.first_year)
        self._trend, self._mortality_level = self.projection.trend, 1.0
        self._longer_lives, self._years_added = 1.0, 0.0
        """The factor in `_mortality_level` due to the `life_years` shock, and that shock's size."""
        self._first_rate, self._first_cohort = self.rate, self._new_pensioners()

        profiles = load_profiles(scenario, streams("ages"))
        self._members = Members(profiles.members, profiles.mean_ages)
        self._lay_out_cohorts()
        annuities = self._annuities()
        per_pension = self._members.total(annuities.value)
        pensions = profiles.pension_per_member(per_pension)
        self._members.grant(pensions)
        self._new_funds = profiles.complete(self._draw_funds(pensions * per_pension))
        if in_force:
            self._members.add_in_force(in_force * self._annuitants(annuities))
            self._levels = np.append(self._levels, 1.0)
        self._publish(self._tabulate(annuities, *np.zeros((2, len(self._levels)))))

    def admit(self) -> NewFunds:
        return self._new_funds if self.year == 0 else NewFunds.drawn(*np.empty((2, 0)))

    def advance(self, conditions: Conditions, prices: float = 1.0) -> None:
        """Increase pensions, move κ on by a year, draw each scheme's deaths, and revalue.

        Equation (9) of docs/model.md.
        """
        projection, members, year = self.projection, self._members, self.year
        growth = real_growth(self._scenario, prices)
        self.indexation = self.indexation.after(growth)
        members.increase(growth)
        score = self._surprises.standard_normal()
        kappa, self._trend = projection.live_through(self._trend, projection.shock_sd * score)
        self.longevity_score = None if self._trend.year in projection.history else -score
        noise = self._noise_sd[:, year] * self._age_noise.standard_normal(len(members.ages))
        self._longer_lives *= self._factor_to_add(conditions.life_years - self._years_added)
        self._years_added = conditions.life_years
        self._mortality_level = conditions.mortality_level * self._longer_lives
        rates = self._rates[:, year] * conditions.deaths
        survival = np.exp(-self._scaled(rates, self._loadings[:, year] * kappa + noise))
        self.year += 1
        annuities, pension = self._annuities(), self._paying[:, year]
        at_stake = pension + annuities.value

        # A scheme's own chance of survival keeps it worth its valuation p times its public value:
        # own·(pension + p·remainder) = p·survival·(pension + remainder).
        paid_now = (pension / np.maximum(at_stake, 1e-300)).take(members.cohorts)
        own = survival.take(members.cohorts) / (1 + paid_now * (1 / self._levels[: self.count] - 1))
        expected = members.total(survival * at_stake)
        members.survive(own, survival, self._deaths.parts(self.count))
        table = self._tabulate(annuities, members.total(pension), np.empty(0))
        surprise = (table.paid + table.value - expected) / self.indexation.surprise
        surprise[self.count :] = 0  # The annuities in force die just as expected.
        self._publish(replace(table, surprise=surprise))

    def revise(self, struck: Conditions) -> None:
        if struck.mortality_level != 1 or struck.life_years:
            self._mortality_level *= struck.mortality_level * self._factor_to_add(struck.life_years)
            self._publish(self._retabulated())

    def _retabulated(self) -> SchemeTable:
        return self._tabulate(self._annuities(), self._figures.paid, self._figures.surprise)

    def _factor_to_add(self, years: float) -> float:
        """Return the factor on all death rates that adds `years` to life expectancy at 65."""
        if not years:
            return 1.0
        rates = self._cohort(65, MAX_AGE - 65)
        wanted = years_lived(rates) + years
        return first_true(
            lambda factors: np.array([years_lived(f * rates) <= wanted for f in factors]),
            0.01,
            10.0,
        )

    def life_expectancy(self, later: int = 0) -> float:
        return years_lived(self._cohort(65, MAX_AGE - 65, later))

    def benchmark(self) -> tuple[Benchmark, float]:
        today = self._new_pensioners()
        level = _rounded(np.log(today / self._first_cohort).mean(), _MORTALITY_STEP)
        rates = np.minimum(self._first_cohort * np.exp(level), FATAL_RATE)
        rate = self._first_rate + _rounded(self.rate - self._first_rate, _YIELD_STEP)
        net_rate = (1 + rate) / self.indexation.expected - 1
        near = Benchmark(
            tuple(np.exp(-rates).tolist()), self._trend_variance(rates, rate), net_rate
        )
        return near, self._trend_variance(today, self.rate) / (near.variance or 1.0)

    def _expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        pensions = shares.dot(self._members.by_cohort(schemes))
        expected = pensions.dot(self._lives.pensions) / self.indexation.level
        payments = np.zeros((*expected.shape[:-1], self._rates.shape[1]))
        payments[..., self.year : self.year + expected.shape[-1]] = expected
        return payments

    def yearly_pensions(self, shares: Floats) -> Floats:
        expected = self._members.held_by_cohort(shares) @ self._lives.pensions
        return expected * self.indexation.expected ** np.arange(1.0, len(expected) + 1)

    def reprice(self, real_yield: float, spread: float) -> Floats:
        rates = np.array([self.rate, real_yield + self.spread])
        old, new = self._members.total(self._lives.values(rates, self.indexation.expected))
        self.rate, self.spread = real_yield + spread, spread
        annuities = self._value(self._lives, self.rate, self._loadings[:, self._future])
        self._publish(self._tabulate(annuities, self._figures.paid, self._figures.surprise))
        return (new - old) / np.maximum(old, 1e-300)

    def _annuitants(self, annuities: Annuities) -> Floats:
        """Return pensions by cohort with a total value of 1, aged like the schemes' pensioners."""
        pensions = self._members.held_by_cohort(np.ones(self.count - len(self._scenario.funds.add)))
        if (in_payment := pensions * self._paying[:, 0]).any():
            pensions = in_payment
        return pensions / (pensions @ annuities.value)

    def _lay_out_cohorts(self) -> None:
        """Tabulate each cohort's death rates at κ = 0, loadings on κ, and years in payment."""
        self._horizon = MAX_AGE - int(self._members.ages[0])
        ahead = np.arange(self._scenario.years + self._horizon)
        ages = self._members.ages[:, None] + ahead
        self._rates = self.projection.base_rates(ages, self._first_year + ahead)
        self._loadings = self.projection.loadings(ages)
        self._noise_sd = self.projection.noise_sd(ages)
        self._paying = (ages >= self._scenario.funds.pension_age).astype(float)

    @property
    def _future(self) -> slice:
        return slice(self.year, max(self._horizon, self.year + 1))

    def _annuities(self) -> Annuities:
        """Value an annuity for each cohort on the current estimate of the mortality trend."""
        future = self._future
        kappa = self._trend.expected(self._first_year + np.arange(future.start, future.stop))
        rates = self._scaled(self._rates[:, future], self._loadings[:, future] * kappa)
        self._lives = Lives(rates, self._paying[:, future], self._regime_stress)
        return self._value(self._lives, self.rate, self._loadings[:, future])

    def _value(self, lives: Lives, rate: float, loadings: Floats) -> Annuities:
        risk = TrendRisk(self.projection.shock_sd, self._trend.rule, loadings)
        return lives.annuities(rate, risk, spread=self.spread, growth=self.indexation.expected)

    def _scaled(self, rates: Floats, change: Floats | float = 0.0) -> Floats:
        """Return death rates after a change in their logarithms, and any lasting shock."""
        return np.minimum(self._mortality_level * rates * np.exp(change), FATAL_RATE)

    def _cohort(self, age: int, years: int, later: int = 0) -> Floats:
        """Return the expected death rates of the cohort that reaches `age` in `later` years."""
        ahead, year = np.arange(years), self._first_year + self.year + later
        return self._scaled(self.projection.central_rates(age + ahead, year + ahead, self._trend))

    def _new_pensioners(self) -> Floats:
        return self._cohort(self._scenario.funds.pension_age, BENCHMARK_YEARS).clip(1e-12)

    def _trend_variance(self, rates: Floats, rate: float) -> float:
        loadings = self.projection.loadings(
            self._scenario.funds.pension_age + np.arange(len(rates))
        )
        annuity = self._value(Lives(rates[None], np.ones((1, len(rates)))), rate, loadings)
        return (annuity.trend_life.item() / annuity.value.item()) ** 2

    def _tabulate(self, annuities: Annuities, paid: Floats, surprise: Floats) -> SchemeTable:
        value, *others = self._members.total(np.array(annuities))
        for variance in others[-2:]:
            variance[: self.count] *= self._members.pensions
            variance[self.count :] = 0
        # Copy the values into a contiguous array, which is faster to read repeatedly.
        return SchemeTable(*[value.copy(), *others, paid, surprise, np.ones(len(value))])


def _rounded(value: float, step: float) -> float:
    return step * round(value / step)
