"""Future death rates from a fitted model."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from abm.mortality.data import MAX_AGE
from abm.mortality.model import MortalityModel
from longevity_common.arrays import Floats
from longevity_common.errors import check, check_choice, note

Process = Literal["random_walk", "arima"]

_CLOSURE_FROM = 70
_COHORT_FADE = 0.9
# At 65, in years: the period life expectancy, and what the cohort's adds to it.
_PLAUSIBLE_PERIOD = (7.0, 28.0)
_PLAUSIBLE_GAIN = (-1.0, 3.5)


class LifeExpectancy(NamedTuple):
    period: float
    """At the death rates of the last fitted year."""
    cohort: float
    """Of those who reach the age in the next year, as death rates go on changing."""


@dataclass(frozen=True)
class Projection:
    """A fitted model, extended to all ages up to 120 and to the years after its data.

    Above the fitted ages, the level follows the line through those from 70 up. Below them, it
    falls at that line's gradient. The slope stays at that of the nearest fitted age. The effect of
    a cohort outside the data fades from the nearest fitted one, by a tenth each year.

    Equation (5) of docs/model.md.
    """

    model: MortalityModel
    process: Process = "random_walk"
    """The law of kappa: a random walk, or ARIMA(0,1,1)."""
    age_noise: bool = False
    """Add independent noise to the log rate at each age."""
    improvement: float = 1.0
    """Scales the slope in the years to come, and so leaves today's death rates as they are."""
    volatility: float = 1.0
    """Scales the shocks to kappa."""
    _: KW_ONLY
    today: int = 0
    """The year after which `improvement` applies, if that is later than the last fitted one."""
    whole_slope: float = 1.0
    """Scales the slope in all years, about the middle of the fitted ones. This changes today's
    death rates too, as Chen, Li and Schultze do for their long-lived type."""

    def __post_init__(self) -> None:
        check_choice("process", self.process, get_args(Process))
        check("improvement", self.improvement, at_least=0, at_most=5)
        check("whole_slope", self.whole_slope, at_least=0, at_most=5)
        check("volatility", self.volatility, at_least=0, at_most=10)
        if doubt := self.doubt:
            note(doubt)

    @property
    def life_expectancy_at_65(self) -> LifeExpectancy:
        """The fitted model's own, however its slope is scaled."""
        ahead = np.arange(MAX_AGE - 65)
        years = np.stack([np.full(len(ahead), self.first_year - 1), self.first_year + ahead])
        alive = np.exp(-np.cumsum(self._rates(65 + ahead, years, 1.0, 1.0), axis=1))
        return LifeExpectancy(*(alive.sum(axis=1) + 0.5).tolist())

    @property
    def doubt(self) -> str:
        """Why the model is implausible, or nothing if it is not."""
        period, cohort = self.life_expectancy_at_65
        if not _PLAUSIBLE_PERIOD[0] < period < _PLAUSIBLE_PERIOD[1]:
            advice = "Check the data and their units, and fit ages that reach 90 or more"
        elif not _PLAUSIBLE_GAIN[0] < cohort - period < _PLAUSIBLE_GAIN[1]:
            advice = "Fit it again, if you can to more years, and leave out wars and pandemics"
        else:
            return ""
        first, last = self.model.years
        return (
            f"the mortality model fitted to {first}-{last} is implausible: it expects a "
            f"65-year-old to live {cohort:.1f} years, and {period:.1f} at the death rates of "
            f"{last}. {advice}"
        )

    @property
    def first_year(self) -> int:
        return self.model.years[1] + 1

    @property
    def shock_sd(self) -> float:
        """The standard deviation of one year's surprise in kappa."""
        arima = self.process == "arima"
        return self.volatility * (self.model.arima_sd if arima else self.model.walk_sd)

    @property
    def persistence(self) -> float:
        """The share of a surprise that stays in kappa for good."""
        return 1 + self.model.arima_theta if self.process == "arima" else 1.0

    def central_rates(self, ages: ArrayLike, years: ArrayLike) -> Floats:
        """Death rates with kappa held at its last fitted value. Nobody lives beyond 120."""
        return self._rates(ages, years, self.improvement, self.whole_slope)

    def _rates(self, ages: ArrayLike, years: ArrayLike, improvement: float, whole: float) -> Floats:
        model, ages, years = self.model, np.asarray(ages), np.asarray(years)
        nearest = np.clip(ages, *model.ages) - model.ages[0]
        to_come = np.maximum(years - max(self.today, model.years[1]), 0)
        elapsed = years - np.mean(model.years) + (improvement - 1) * to_come
        trend = whole * np.take(model.slope, nearest) * elapsed
        born = years - ages - (model.years[0] - model.ages[1])
        known = np.clip(born, 0, len(model.cohort) - 1)
        cohort = np.take(model.cohort, known) * _COHORT_FADE ** np.abs(born - known)
        log_rates = self.levels[np.minimum(ages, MAX_AGE)] + trend + model.kappa[-1] + cohort
        return np.where(ages < MAX_AGE, np.exp(np.minimum(log_rates, 10)), np.inf)

    def central_survival(self, age: int) -> Floats:
        """One-year survival to age 120, at central rates, of those aged `age` in `first_year`."""
        check("age", age, at_least=0, below=MAX_AGE)
        ahead = np.arange(MAX_AGE - age)
        return np.exp(-self.central_rates(age + ahead, self.first_year + ahead))

    def noise_sd(self, ages: ArrayLike) -> Floats:
        """The standard deviation of the noise by age, which is 0 unless it is switched on."""
        nearest = np.clip(ages, *self.model.ages) - self.model.ages[0]
        return self.age_noise * np.take(self.model.age_sd, nearest)

    def survival(self, age: int, term: int, paths: int, rng: np.random.Generator) -> Floats:
        """Simulate one-year survival, paths by years, of the cohort aged `age` in `first_year`.

        Equation (6) of docs/model.md.
        """
        check("age", age, at_least=0, below=MAX_AGE)
        check("term", term, at_least=1, at_most=MAX_AGE)
        check("paths", paths, at_least=1, at_most=10**6)
        ahead = np.arange(term)
        shocks = self.shock_sd * rng.standard_normal((paths, term))
        drift = shocks + self.persistence * (np.cumsum(shocks, axis=1) - shocks)
        if self.age_noise:
            drift += self.noise_sd(age + ahead) * rng.standard_normal((paths, term))
        return np.exp(-self.central_rates(age + ahead, self.first_year + ahead) * np.exp(drift))

    @cached_property
    def levels(self) -> Floats:
        """The level of log death rates at each age from 0 to 120."""
        first, last = self.model.ages
        fitted, level = np.arange(first, last + 1), np.array(self.model.level)
        old = fitted >= min(_CLOSURE_FROM, last - 10)
        gradient, intercept = np.polyfit(fitted[old], level[old], 1)
        below = level[0] + gradient * np.arange(-first, 0)
        above = intercept + gradient * np.arange(last + 1, MAX_AGE + 1)
        return np.concatenate([below, level, above])
