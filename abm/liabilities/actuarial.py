"""Closed schemes whose members die one by one, under a fitted APCI model."""

import numpy as np
from scipy import sparse, special

from abm.inputs import load_projection
from abm.liabilities.annuities import Annuities, value_annuities
from abm.liabilities.base import BENCHMARK_YEARS, Entrants, Liabilities
from abm.mortality.data import MAX_AGE
from abm.scenario import Scenario
from abm.streams import Streams
from agents.ledger import Floats, Indices
from agents.schemes import SchemeTable
from markets.schemes import Benchmark

# A scheme's members sit in five cohorts around its mean age.
_AGE_OFFSETS = np.array([-14, -7, 0, 7, 14])
_AGE_SHARES = np.array([0.1, 0.25, 0.3, 0.25, 0.1])
MEAN_AGES = (35, 95)
# A finite stand-in for certain death, which keeps products with zero defined.
_FATAL_RATE = 50.0


class ActuarialLiabilities(Liabilities):
    """One table of annuities by cohort, made each year, values every scheme."""

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        super().__init__(scenario, streams)
        self.projection = load_projection(scenario)
        self._trend, self._age_noise = streams("trend"), streams("age noise")
        self._deaths = streams("deaths")
        self._first_year = max(scenario.mortality.start_year, self.projection.first_year)
        self._kappa = 0.0
        """How far the lasting part of κ has moved since year 0."""

        members, values, mean_ages = self._draw_schemes(streams("ages"))
        ages = np.rint(mean_ages).astype(np.intp)[:, None] + _AGE_OFFSETS
        self._cohorts: Indices = ages - ages.min()
        self._alive = np.diff(np.rint(members[:, None] * np.cumsum(_AGE_SHARES)), prepend=0)
        self._lay_out_cohorts(np.arange(ages.min(), ages.max() + 1))
        annuities = self._annuities()
        self._pensions = values / np.vecdot(self._alive, annuities.value[self._cohorts])
        self.benchmark = self._benchmark()
        self._entrants = self._draw_funds(values)
        self._publish(self._tabulate(annuities, *np.zeros((2, len(values)))))

    def admit(self) -> Entrants:
        return self._entrants if self._year == 0 else Entrants(np.empty(0), np.empty(0))

    def advance(self, fall: float = 0.0, excess: float = 0.0) -> None:
        projection, year = self.projection, self._year
        shock = projection.shock_sd * self._trend.standard_normal()
        noise = projection.noise_sd(self._ages + year) * self._age_noise.standard_normal(
            len(self._ages)
        )
        self._kappa += np.log1p(-fall)
        kappa = self._kappa + shock + noise + np.log1p(excess)
        public = np.exp(-self._scaled(self._rates[:, year], kappa))
        paying = self._paying[:, year]
        self._kappa += projection.persistence * shock
        self._year += 1
        annuities = self._annuities()

        # The chance of survival that keeps a scheme worth its hidden valuation times its public
        # value: p·survival·(pension + remainder) = own survival·(pension + p·remainder).
        survival, pension, remainder = np.array([public, paying, annuities.value])[:, self._cohorts]
        hidden, at_stake = self._levels[:, None], pension + remainder
        own = survival * hidden * at_stake / (pension + hidden * remainder + np.finfo(float).tiny)
        expected = self._alive * survival
        self._alive = self._deaths.binomial(self._alive.astype(int), np.minimum(own, 1)) * 1.0
        paid = self._pensions * np.vecdot(self._alive, pension)
        surprise = self._pensions * np.vecdot(self._alive - expected, at_stake)
        self._publish(self._tabulate(annuities, paid, surprise))

    def _expected_payments(self, schemes: Indices, shares: Floats) -> Floats:
        pensions = self._alive[schemes] * (shares * self._pensions[schemes])[:, None]
        by_cohort = np.bincount(self._cohorts[schemes].ravel(), pensions.ravel(), len(self._ages))
        payments = np.zeros(self._scenario.years)
        payments[self._year :][: self._expected.shape[1]] = by_cohort @ self._expected
        return payments

    def _draw_schemes(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Members, best estimates and mean ages. Sizes are evenly spaced lognormal quantiles."""
        funds = self._scenario.funds
        scores = special.ndtri((np.arange(funds.count, 0, -1) - 0.5) / funds.count)
        members = np.maximum(np.rint(funds.median_members * np.exp(funds.size_spread * scores)), 2)
        mean_ages = np.clip(rng.normal(funds.mean_age, funds.age_spread, funds.count), *MEAN_AGES)
        return members, funds.liabilities * members / members.sum(), mean_ages

    def _lay_out_cohorts(self, ages: Indices) -> None:
        """Central death rates and years in payment, by cohort, until all have died."""
        scenario = self._scenario
        self._ages, self._horizon = ages, MAX_AGE - int(ages[0])
        ahead = np.arange(scenario.years + self._horizon)
        self._rates = self.projection.central_rates(ages[:, None] + ahead, self._first_year + ahead)
        self._paying = (ages[:, None] + ahead >= scenario.funds.pension_age).astype(float)

    def _annuities(self) -> Annuities:
        """Value each cohort on today's κ, and note the payments that it is expected to draw."""
        future = slice(self._year, max(self._horizon, self._year + 1))
        rates, paying = self._scaled(self._rates[:, future], self._kappa), self._paying[:, future]
        ahead = min(rates.shape[1], self._scenario.years - self._year)
        self._expected = paying[:, :ahead] * np.exp(-np.cumsum(rates[:, :ahead], axis=1))
        return self._value(rates, paying)

    def _value(self, rates: Floats, paying: Floats) -> Annuities:
        return value_annuities(
            rates,
            paying,
            interest=self._scenario.rate,
            shock_sd=self.projection.shock_sd,
            persistence=self.projection.persistence,
        )

    def _benchmark(self) -> Benchmark:
        """Pensioners who have just retired."""
        ahead = np.arange(BENCHMARK_YEARS)
        ages, years = self._scenario.funds.pension_age + ahead, self._first_year + ahead
        rates = self._scaled(self.projection.central_rates(ages, years), 0.0)
        annuity = self._value(rates[None], np.ones((1, BENCHMARK_YEARS)))
        variance = (annuity.trend_life.item() / annuity.value.item()) ** 2
        return Benchmark(tuple(np.exp(-rates).tolist()), variance, self._scenario.rate)

    @staticmethod
    def _scaled(rates: Floats, kappa: float | Floats) -> Floats:
        return np.minimum(rates * np.exp(kappa), _FATAL_RATE)

    def _tabulate(self, annuities: Annuities, paid: Floats, surprise: Floats) -> SchemeTable:
        starts = np.arange(0, self._alive.size + 1, len(_AGE_OFFSETS))
        members = sparse.csr_array((self._alive.ravel(), self._cohorts.ravel(), starts))
        per_head = (members @ np.column_stack(annuities)).T
        amounts, variances = per_head[:5] * self._pensions, per_head[5:] * self._pensions**2
        return SchemeTable._make([*amounts, *variances, paid, surprise])
