"""Judging a fit: its residuals, and how it would have forecast years that it did not see."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
from scipy import special

from abm.files.table import listed
from abm.mortality.data import MortalityData
from abm.mortality.fit import MIN_SPAN, fit_apci
from abm.mortality.history import INDEX_AGES, INDEX_WEIGHTS, DeathHistory, RealYear
from abm.mortality.model import Method, MortalityModel
from abm.mortality.projection import Process, Projection
from abm.mortality.trend import responses
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check, note, quietly

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def residuals(model: MortalityModel, data: MortalityData) -> Floats:
    """Return signed deviance residuals, as ages by years. A cell with no weight is NaN."""
    fitted = np.where(data.usable, data.exposures, np.nan) * model.rates()
    return np.sign(data.deaths - fitted) * np.sqrt(2 * np.abs(special.kl_div(data.deaths, fitted)))


def pension_ages(ages: np.ndarray) -> np.ndarray:
    """Return the ages from 65 on or, if they end before 75, all the ages."""
    return ages[ages >= 65] if ages[-1] >= 75 else ages


def life_expectancy(rates: Floats) -> Floats:
    """Return the years lived within the ages on the first axis, at one year's death rates."""
    alive = np.exp(-np.cumsum(rates, axis=0))
    return alive.sum(axis=0) + (1 - alive[-1]) / 2


def observed_life_expectancy(data: MortalityData) -> Floats:
    rates = data.deaths / np.where(data.usable, data.exposures, np.nan)
    return life_expectancy(rates[np.isin(data.ages, pension_ages(data.ages))])


def projected_life_expectancy(
    model: MortalityModel, years: int, process: Process = "trend"
) -> Floats:
    """Return the quantiles `LEVELS` of life expectancy in each year, derived from those of κ."""
    ages, ahead = pension_ages(np.arange(model.ages[0], model.ages[1] + 1)), np.arange(1, years + 1)
    projection = Projection(model, process)
    central = projection.central_rates(ages[:, None], model.years[1] + ahead)
    sd = projection.shock_sd * np.linalg.norm(responses(projection.trend.rule, years), axis=0)
    kappa = -special.ndtri(LEVELS)[:, None] * sd
    return life_expectancy(
        central[:, None] * np.exp(projection.loadings(ages)[:, None, None] * kappa)
    )


def history_of(
    data: MortalityData, model: MortalityModel, outlier_years: Collection[int]
) -> DeathHistory:
    """Return each year's age-standardised death rate.

    Missing ages take the model's rates, scaled by the ratio of actual to expected at other ages.
    """
    with quietly():
        usual = Projection(model).central_rates(INDEX_AGES[:, None], data.years)
    seen, rates = np.isin(data.ages, INDEX_AGES), np.full(usual.shape, np.nan)
    rates[np.isin(INDEX_AGES, data.ages)] = (
        data.deaths / np.where(data.usable, data.exposures, np.nan)
    )[seen]
    observed, expected = (
        INDEX_WEIGHTS @ np.nan_to_num(rates),
        INDEX_WEIGHTS @ (usual * np.isfinite(rates)),
    )
    history = {
        year: RealYear(float(actual / part * whole), year not in outlier_years)
        for year, actual, part, whole in zip(
            data.years.tolist(), observed, expected, INDEX_WEIGHTS @ usual, strict=True
        )
        if actual > 0 and part > whole / 4
    }
    if not history:
        raise InputError("a history needs deaths and exposures at most of the ages 60-95")
    if missing := listed(str(year) for year in data.years if year not in history):
        note(f"the history leaves out {missing}: too few of the ages 60-95 have figures")
    return history


@dataclass(frozen=True)
class Backtest:
    """How well a fit to the earlier years forecast the years that were held out.

    Attributes:
        years: The first and last year held out.
        actual_over_expected: Actual deaths in those years, over forecast deaths.
        mean_error: The sum of absolute errors in deaths by age and year, over all deaths.
        coverage: The share of years whose life expectancy fell within a random walk's 90% band.
        model: The fit to the earlier years.
        band_held: For each process, the number of years inside its 90% band, and the total.
    """

    years: tuple[int, int]
    actual_over_expected: float
    mean_error: float
    coverage: float
    model: MortalityModel
    band_held: Mapping[str, tuple[int, int]] = field(default_factory=dict)


def backtest(
    data: MortalityData,
    years: int = 10,
    method: Method = "poisson",
    fit: Callable[[MortalityData, Method], MortalityModel] = fit_apci,
) -> Backtest:
    """Fit a model without the last years of the data, and return the scores of its forecast.

    Args:
        data: The deaths and exposures.
        years: How many of the last years to hold out.
        method: The fitting method, "poisson" or "least-squares".
        fit: The fitting function, `fit_apci` or `fit_lee_carter`.
    """
    check("the years to hold out", years, at_least=1, at_most=len(data.years) - MIN_SPAN)
    filled = data.years[data.usable.any(axis=0)]
    last = int(filled[filled <= data.years[-1] - years].max())
    held = data.between(last + 1, data.years[-1])
    with quietly():
        model = fit(data.between(data.years[0], last), method)
        expected = held.exposures * Projection(model).central_rates(held.ages[:, None], held.years)
        bands = {
            each: projected_life_expectancy(model, len(held.years), each)
            for each in get_args(Process)
        }
    scored = held.usable & np.isfinite(expected)
    actual, expected = held.deaths[scored], expected[scored]
    observed = observed_life_expectancy(held)
    count = int(np.isfinite(observed).sum())
    inside = {
        each: int(((band[0] <= observed) & (observed <= band[-1])).sum())
        for each, band in bands.items()
    }
    return Backtest(
        years=(last + 1, int(held.years[-1])),
        actual_over_expected=float(actual.sum() / expected.sum()),
        mean_error=float(np.abs(actual - expected).sum() / actual.sum()),
        coverage=inside["random_walk"] / count if count else np.nan,
        model=model,
        band_held={process: (years, count) for process, years in inside.items()},
    )
