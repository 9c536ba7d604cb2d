"""Future death rates from a fitted model."""

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from abm.mortality.data import MAX_AGE
from abm.mortality.history import INDEX_AGES, INDEX_WEIGHTS, DeathHistory
from abm.mortality.model import MortalityModel
from abm.mortality.trend import Learning, Trend, learn_from, responses
from longevity_common.arrays import Floats, Indices
from longevity_common.errors import InputError, check, check_choice, note

Process = Literal["trend", "random_walk", "arima"]

_CLOSURE_FROM = 70
_COHORT_FADE = 0.9
_LEAST_LOADING = 0.05
# Plausible ranges at age 65, in years: for period life expectancy, and for the excess of cohort
# life expectancy over it.
_PLAUSIBLE_PERIOD = (7.0, 28.0)
_PLAUSIBLE_GAIN = (-1.0, 3.5)
# The trend at these ages is compared between the data's last years and the first projected ones.
_TREND_AGES = (65, 90)
_RECENT_YEARS, _PROJECTED_YEARS = 10, 20
# Thresholds on the yearly change in log death rates. A trend below `_FLAT` counts as no trend, and
# two trends within `_NEAR` count as the same.
_FLAT, _NEAR = 0.001, 0.005


class LifeExpectancy(NamedTuple):
    period: float
    """The years left to live at the death rates of the last fitted year."""
    cohort: float
    """The life expectancy of those who reach the age next year, with projected improvements."""


@dataclass(frozen=True)
class Projection:
    """A fitted model, extended to all ages up to 120 and to the years after its data.

    Above the fitted ages, the level follows the line through those from 70 up. Below them, it
    falls at that line's gradient. The slope and the loading stay at the nearest fitted age's.
    The effect of a cohort outside the data fades from the nearest fitted one, by a tenth a year.

    Equation (5) of docs/model.md.

    Attributes:
        model: The fitted model.
        process: How kappa, the period effect, moves: "trend" (learned), "random_walk" or "arima".
        age_noise: Whether to add independent noise to the log death rate at each age.
        improvement: A factor on the slope in future years. Today's death rates stay as they are.
        volatility: A factor on the shocks to kappa.
        today: The year after which `improvement` applies, if later than the last fitted one.
        whole_slope: A factor on the slope in all years, about the middle of the fitted ones. It
            changes today's death rates too, as Chen, Li and Schultze do for their long-lived type.
        history: Real death rates after the data. The trend has learned from those before `today`.

    Examples:
        >>> from abm.mortality import shipped_model
        >>> Projection(shipped_model()).central_survival(65)[:3].round(3)
        array([0.99 , 0.989, 0.989])
    """

    model: MortalityModel
    process: Process = "random_walk"
    age_noise: bool = False
    improvement: float = 1.0
    volatility: float = 1.0
    _: KW_ONLY
    today: int = 0
    whole_slope: float = 1.0
    history: DeathHistory = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("process", self.process, get_args(Process))
        check("improvement", self.improvement, at_least=0, at_most=5)
        check("whole_slope", self.whole_slope, at_least=0, at_most=5)
        check("volatility", self.volatility, at_least=0, at_most=10)
        if warning := self.doubt:
            note(warning)

    @property
    def life_expectancy_at_65(self) -> LifeExpectancy:
        """The period and cohort life expectancy at 65, with the fitted slope unscaled."""
        ahead = np.arange(MAX_AGE - 65)
        years = np.stack([np.full(len(ahead), self.first_year - 1), self.first_year + ahead])
        period_effect = np.exp(self.loadings(65 + ahead) * self.model.kappa[-1])
        rates = self._rates(65 + ahead, years, improvement=1.0, whole=1.0) * period_effect
        return LifeExpectancy(*map(years_lived, rates))

    @property
    def doubt(self) -> str:
        """A warning that the model's life expectancy or trend is implausible, if either is."""
        (period, cohort), (first, last) = self.life_expectancy_at_65, self.model.years
        if not _PLAUSIBLE_PERIOD[0] < period < _PLAUSIBLE_PERIOD[1]:
            advice = "Check the data and their units, and fit ages that reach 90 or more"
        elif contradiction := self._contradiction():
            advice = f"{contradiction}. Fit it again, with other years or with --model lee-carter"
        elif not _PLAUSIBLE_GAIN[0] < cohort - period < _PLAUSIBLE_GAIN[1]:
            advice = "Fit it again, if you can to more years, and leave out wars and pandemics"
        else:
            return ""
        return (
            f"the mortality model fitted to {first}-{last} is implausible: it expects a "
            f"65-year-old to live {cohort:.1f} years, and {period:.1f} at the death rates of "
            f"{last}. {advice}"
        )

    def _contradiction(self) -> str:
        """Describe the projected trend if it is far from both the overall and the recent trend.

        A trend is far from the data's if it has the opposite sign, or if it differs both by more
        than half of the data's trend and by more than `_NEAR`. Otherwise, return "".
        """
        model = self.model
        ages = np.unique(np.clip(np.arange(_TREND_AGES[0], _TREND_AGES[1] + 1), *model.ages))
        past = np.log(model.rates()[self._nearest(ages)]).mean(axis=0)
        years = model.years[1] + np.arange(_PROJECTED_YEARS + 1)
        future = np.log(self._rates(ages[:, None], years, improvement=1.0, whole=1.0)).mean(axis=0)
        overall, recent, projected = (
            np.polyfit(np.arange(len(logs)), logs, 1)[0]
            for logs in (past, past[-_RECENT_YEARS:], future)
        )
        nearest = np.clip(projected, min(overall, recent), max(overall, recent))
        is_opposite = projected * nearest < 0 and abs(nearest) > _FLAT
        if not is_opposite and abs(projected - nearest) <= max(abs(nearest) / 2, _NEAR):
            return ""
        return (
            f"Its projected trend contradicts the data's: death rates at ages {ages[0]}-{ages[-1]} "
            f"are to change by {projected:+.1%} a year, against {overall:+.1%} over the fitted "
            f"years and {recent:+.1%} over the last {len(past[-_RECENT_YEARS:])}"
        )

    @property
    def first_year(self) -> int:
        """The first calendar year after the fitted data."""
        return self.model.years[1] + 1

    @property
    def shock_sd(self) -> float:
        """The standard deviation of one year's surprise in kappa."""
        return self.volatility * self._fitted[1]

    @property
    def persistence(self) -> float:
        """The share of a surprise that goes at once into kappa's lasting level."""
        return self.trend.rule.to_level

    @cached_property
    def trend(self) -> Trend:
        """The estimated level and drift of kappa at the start of the year `today`."""
        trend = self._fitted[0]
        while trend.year + 1 < self.today:
            trend = self.live_through(trend, 0.0)[1]
        return trend

    def live_through(self, trend: Trend, drawn: float) -> tuple[float, Trend]:
        """Return the kappa of the year after `trend`, and the trend updated with it.

        The surprise in kappa is the real one if `history` has that year, and otherwise is `drawn`.
        """
        year = trend.year + 1
        expected = float(trend.expected(year))
        if year not in self.history:
            return expected + drawn, trend.after(drawn)
        death_rate, tells_trend = self.history[year]
        kappa = self.kappa_for(death_rate, year)
        return kappa, trend.after(tells_trend * (kappa - expected))

    def kappa_for(self, death_rate: float, year: int) -> float:
        """Return the kappa at which `year` has the standardised `death_rate` (Newton's method)."""
        deaths, loadings = (
            INDEX_WEIGHTS * self.base_rates(INDEX_AGES, year),
            self.loadings(INDEX_AGES),
        )
        kappa = 0.0
        for _ in range(8):
            parts = deaths * np.exp(loadings * kappa)
            if (slope := parts @ loadings / parts.sum()) < _LEAST_LOADING:
                raise InputError(
                    "this mortality model's period effect hardly moves death rates at ages "
                    "60-95, so it cannot follow a history"
                )
            kappa += float(np.log(death_rate / parts.sum()) / slope)
        return kappa

    def central_rates(
        self, ages: ArrayLike, years: ArrayLike, trend: Trend | None = None
    ) -> Floats:
        """Return the expected central death rates, which are infinite from age 120.

        Args:
            ages: Whole ages, which are broadcast against `years`.
            years: Calendar years.
            trend: The estimate of kappa to project from. By default, today's.
        """
        kappa = (trend or self.trend).expected(years)
        return self.base_rates(ages, years) * np.exp(self.loadings(ages) * kappa)

    def base_rates(self, ages: ArrayLike, years: ArrayLike) -> Floats:
        """Return the death rates at `ages` in `years`, broadcast together, if kappa is 0."""
        return self._rates(ages, years, self.improvement, self.whole_slope)

    def loadings(self, ages: ArrayLike) -> Floats:
        """Return the sensitivity of the log death rate to kappa at each of `ages`."""
        return self.model.loadings[self._nearest(ages)]

    @cached_property
    def _fitted(self) -> tuple[Trend, float]:
        """The trend at the end of the data, and the standard deviation of its surprises."""
        model = self.model
        if self.process == "trend":
            return learn_from(model.kappa, model.years[0])
        arima = self.process == "arima"
        rule = Learning(1 + arima * model.arima_theta)
        trend = Trend(rule, year=model.years[1], level=model.kappa[-1])
        return trend, model.arima_sd if arima else model.walk_sd

    def _nearest(self, ages: ArrayLike) -> Indices:
        return np.clip(ages, *self.model.ages) - self.model.ages[0]

    def _rates(self, ages: ArrayLike, years: ArrayLike, improvement: float, whole: float) -> Floats:
        model, ages, years = self.model, np.asarray(ages), np.asarray(years)
        to_come = np.maximum(years - max(self.today, model.years[1]), 0)
        elapsed = years - np.mean(model.years) + (improvement - 1) * to_come
        trend = whole * np.take(model.slope, self._nearest(ages)) * elapsed
        born = years - ages - (model.years[0] - model.ages[1])
        known = np.clip(born, 0, len(model.cohort) - 1)
        cohort = np.take(model.cohort, known) * _COHORT_FADE ** np.abs(born - known)
        log_rates = self.levels[np.minimum(ages, MAX_AGE)] + trend + cohort
        return np.where(ages < MAX_AGE, np.exp(np.minimum(log_rates, 10)), np.inf)

    def central_survival(self, age: int) -> Floats:
        """Return one-year survival probabilities to age 120 for those aged `age` in `first_year`.

        They use the central projection of death rates.
        """
        check("age", age, at_least=0, below=MAX_AGE)
        ahead = np.arange(MAX_AGE - age)
        return np.exp(-self.central_rates(age + ahead, self.first_year + ahead))

    def noise_sd(self, ages: ArrayLike) -> Floats:
        """Return the standard deviation of the noise at `ages`, which is 0 without `age_noise`."""
        return self.age_noise * np.take(self.model.age_sd, self._nearest(ages))

    def survival(self, age: int, term: int, paths: int, rng: np.random.Generator) -> Floats:
        """Simulate a cohort's one-year survival probabilities, and return them as paths by years.

        Args:
            age: The cohort's age in `first_year`.
            term: The number of years.
            paths: The number of paths.
            rng: The random stream to draw from.
        """
        check("age", age, at_least=0, below=MAX_AGE)
        check("term", term, at_least=1, at_most=MAX_AGE)
        check("paths", paths, at_least=1, at_most=10**6)
        ahead = np.arange(term)
        shocks = self.shock_sd * rng.standard_normal((paths, term))
        drift = self.loadings(age + ahead) * (shocks @ responses(self.trend.rule, term))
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


def years_lived(rates: Floats) -> float:
    """Return life expectancy, from the death rates at each age to the last."""
    return float(np.exp(-rates.cumsum()).sum() + 0.5)
