"""Judging a fit: its residuals, and how it would have forecast years that it did not see."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from abm.mortality.data import MortalityData
from abm.mortality.fit import MIN_SPAN, fit_apci
from abm.mortality.model import Method, MortalityModel
from abm.mortality.projection import Projection
from longevity_common.arrays import Floats
from longevity_common.errors import check, quietly

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def residuals(model: MortalityModel, data: MortalityData) -> Floats:
    """Signed deviance residuals, ages by years; NaN where a cell had no weight."""
    fitted = np.where(data.usable, data.exposures, np.nan) * model.rates()
    return np.sign(data.deaths - fitted) * np.sqrt(2 * np.abs(special.kl_div(data.deaths, fitted)))


def pension_ages(ages: np.ndarray) -> np.ndarray:
    """Those from 65 on or, if there are too few, all."""
    return ages[ages >= 65] if ages[-1] >= 75 else ages


def life_expectancy(rates: Floats) -> Floats:
    """The years lived within some ages, which are the first axis, at one year's death rates."""
    alive = np.exp(-np.cumsum(rates, axis=0))
    return alive.sum(axis=0) + (1 - alive[-1]) / 2


def observed_life_expectancy(data: MortalityData) -> Floats:
    rates = data.deaths / np.where(data.usable, data.exposures, np.nan)
    return life_expectancy(rates[np.isin(data.ages, pension_ages(data.ages))])


def projected_life_expectancy(model: MortalityModel, years: int) -> Floats:
    """`LEVELS` by years. It falls as κ rises, so its quantiles are those of a random walk."""
    ages, ahead = pension_ages(np.arange(model.ages[0], model.ages[1] + 1)), np.arange(1, years + 1)
    central = Projection(model).central_rates(ages[:, None], model.years[1] + ahead)
    kappa = -special.ndtri(LEVELS)[:, None] * model.walk_sd * np.sqrt(ahead)
    return life_expectancy(central[:, None] * np.exp(kappa))


@dataclass(frozen=True)
class Backtest:
    """A fit to the earlier years, against the years that were held out."""

    years: tuple[int, int]
    actual_over_expected: float
    """Deaths."""
    mean_error: float
    """The absolute errors in deaths by age and year, over all deaths."""
    coverage: float
    """The share of years whose life expectancy fell within the 90% band."""
    model: MortalityModel


def backtest(data: MortalityData, years: int = 10, method: Method = "poisson") -> Backtest:
    check("the years to hold out", years, at_least=1, at_most=len(data.years) - MIN_SPAN)
    filled = data.years[data.usable.any(axis=0)]
    last = int(filled[filled <= data.years[-1] - years].max())
    held = data.between(last + 1, data.years[-1])
    with quietly():
        model = fit_apci(data.between(data.years[0], last), method)
        expected = held.exposures * Projection(model).central_rates(held.ages[:, None], held.years)
        low, *_, high = projected_life_expectancy(model, len(held.years))
    scored = held.usable & np.isfinite(expected)
    actual, expected = held.deaths[scored], expected[scored]
    observed = observed_life_expectancy(held)
    inside = ((low <= observed) & (observed <= high))[np.isfinite(observed)]
    return Backtest(
        (last + 1, int(held.years[-1])),
        float(actual.sum() / expected.sum()),
        float(np.abs(actual - expected).sum() / actual.sum()),
        float(inside.mean()) if len(inside) else np.nan,
        model,
    )
