"""Closed schemes whose members die one by one, under a fitted APCI model."""

from dataclasses import replace

import numpy as np

from abm.inputs.loading import load_profiles, load_projection, warn_of_hindsight
from abm.inputs.profiles import NewFunds
from abm.mortality.data import MAX_AGE
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.liabilities.annuities import FATAL_RATE, Annuities, Lives
from abm.world.liabilities.base import BENCHMARK_YEARS, Liabilities
from abm.world.liabilities.members import Members
from abm.world.streams import Streams
from agents.accounts.schemes import SchemeTable
from longevity_common.arrays import Floats, Indices
from markets.traded_liabilities import Benchmark

# The steps to which a benchmark's yield, and the logarithm of its death rates, are rounded.
_YIELD_STEP, _MORTALITY_STEP = 0.02, 0.2


class ActuarialLiabilities(Liabilities):
    """One table of annuities by cohort, made each year, values every scheme."""

    def __init__(
        self,
        scenario: Scenario,
        streams: Streams,
        in_force: float = 0.0,
        real_yield: float | None = None,
    ) -> None:
        """`in_force` is the best estimate of the annuities that insurers hold from the start."""
        super().__init__(scenario, streams)
        if real_yield is not None:
            self.rate = real_yield + scenario.spread
        self.projection = load_projection(scenario)
        warn_of_hindsight(scenario, self.projection)
        self._trend, self._age_noise = streams("trend"), streams("age noise")
        self._deaths = streams("deaths")
        self._first_year = max(scenario.mortality.start_year, self.projection.first_year)
        self._kappa = 0.0
        """How far the lasting part of κ has moved since year 0."""
        self._mortality_level = 1.0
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
        return self._new_funds if self.year == 0 else NewFunds.drawn(*np.empty((3, 0)))

    def advance(self, conditions: Conditions) -> None:
        """Move κ on by a year, draw each scheme's deaths, and revalue the schemes.

        Equations (6) and (7) of docs/model.md.
        """
        projection, members, year = self.projection, self._members, self.year
        shock = projection.shock_sd * self._trend.standard_normal()
        noise = self._age_noise.standard_normal(len(members.ages))
        self._kappa += np.log(conditions.mortality_level / self._mortality_level)
        self._mortality_level = conditions.mortality_level
        kappa = self._kappa + shock + self._noise_sd[:, year] * noise
        survival = np.exp(-_scaled(self._rates[:, year], kappa + np.log(conditions.deaths)))
        self._kappa += projection.persistence * shock
        self.year += 1
        annuities, pension = self._annuities(), self._paying[:, year]
        at_stake = pension + annuities.value

        # A scheme's own chance of survival keeps it worth its valuation p times its public value:
        # own·(pension + p·remainder) = p·survival·(pension + remainder).
        paid_now = (pension / np.maximum(at_stake, 1e-300)).take(members.cohorts)
        own = survival.take(members.cohorts) / (1 + paid_now * (1 / self._levels[: self.count] - 1))
        expected = members.total(survival * at_stake)
        members.survive(own, survival, self._deaths)
        table = self._tabulate(annuities, members.total(pension), np.empty(0))
        surprise = table.paid + table.value - expected
        surprise[self.count :] = 0  # The annuities in force die just as expected.
        self._publish(replace(table, surprise=surprise))

    def benchmark(self) -> tuple[Benchmark, float]:
        today = self._new_pensioners()
        level = _rounded(np.log(today / self._first_cohort).mean(), _MORTALITY_STEP)
        rates = _scaled(self._first_cohort, level)
        rate = self._first_rate + _rounded(self.rate - self._first_rate, _YIELD_STEP)
        near = Benchmark(tuple(np.exp(-rates).tolist()), self._trend_variance(rates, rate), rate)
        return near, self._trend_variance(today, self.rate) / (near.variance or 1.0)

    def _expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        pensions = shares.dot(self._members.by_cohort(schemes))
        expected = pensions.dot(self._lives.pensions)
        payments = np.zeros((*expected.shape[:-1], self._rates.shape[1]))
        payments[..., self.year : self.year + expected.shape[-1]] = expected
        return payments

    def _revalued(self) -> SchemeTable:
        return self._tabulate(
            self._value(self._lives, self.rate), self._figures.paid, self._figures.surprise
        )

    def _annuitants(self, annuities: Annuities) -> Floats:
        """Pensions by cohort that are worth 1, with the ages of the schemes' own pensioners."""
        pensions = self._members.all_by_cohort()
        if (in_payment := pensions * self._paying[:, 0]).any():
            pensions = in_payment
        return pensions / (pensions @ annuities.value)

    def _lay_out_cohorts(self) -> None:
        """Central death rates, their noise and years in payment, by cohort, until all have died."""
        self._horizon = MAX_AGE - int(self._members.ages[0])
        ahead = np.arange(self._scenario.years + self._horizon)
        ages = self._members.ages[:, None] + ahead
        self._rates = self.projection.central_rates(ages, self._first_year + ahead)
        self._noise_sd = self.projection.noise_sd(ages)
        self._paying = (ages >= self._scenario.funds.pension_age).astype(float)

    def _annuities(self) -> Annuities:
        """Value each cohort on today's κ."""
        future = slice(self.year, max(self._horizon, self.year + 1))
        rates, paying = _scaled(self._rates[:, future], self._kappa), self._paying[:, future]
        self._lives = Lives(rates, paying, self._scenario.regime.stress)
        return self._value(self._lives, self.rate)

    def _value(self, lives: Lives, rate: float) -> Annuities:
        return lives.annuities(
            rate,
            spread=self._scenario.spread,
            shock_sd=self.projection.shock_sd,
            persistence=self.projection.persistence,
        )

    def _new_pensioners(self) -> Floats:
        """The death rates that are expected of those who retire this year."""
        ahead = np.arange(BENCHMARK_YEARS)
        ages, year = self._scenario.funds.pension_age + ahead, self._first_year + self.year
        return _scaled(self.projection.central_rates(ages, year + ahead), self._kappa).clip(1e-12)

    def _trend_variance(self, rates: Floats, rate: float) -> float:
        annuity = self._value(Lives(rates[None], np.ones((1, len(rates)))), rate)
        return (annuity.trend_life.item() / annuity.value.item()) ** 2

    def _tabulate(self, annuities: Annuities, paid: Floats, surprise: Floats) -> SchemeTable:
        value, *others = self._members.total(np.array(annuities))
        for variance in others[-2:]:
            variance[: self.count] *= self._members.pensions
            variance[self.count :] = 0
        # Values are read whole many times, which is quicker once they lie side by side.
        return SchemeTable(*[value.copy(), *others, paid, surprise, np.ones(len(value))])


def _scaled(rates: Floats, kappa: float | Floats) -> Floats:
    return np.minimum(rates * np.exp(kappa), FATAL_RATE)


def _rounded(value: float, step: float) -> float:
    return step * round(value / step)
