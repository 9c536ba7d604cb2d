"""Fitting the APCI model by Poisson likelihood or by least squares on log rates."""

from typing import get_args

import numpy as np
from scipy import linalg, optimize, sparse, special

from abm.mortality.data import MortalityData
from abm.mortality.model import Method, MortalityModel
from markets.errors import InputError, check_choice
from markets.solvers.search import Floats

_MIN_SPAN = 5
_MAX_STEPS = 50


def fit_apci(data: MortalityData, method: Method = "poisson") -> MortalityModel:
    """Fit the model. Missing cells and cells with no exposure get no weight.

    Least squares also leaves out cells with no deaths, whose log rate is undefined.
    """
    check_choice("method", method, get_args(Method))
    ages, years = data.deaths.shape
    if min(ages, years) < _MIN_SPAN:
        raise InputError(f"a fit needs at least {_MIN_SPAN} ages and {_MIN_SPAN} years")
    usable = np.isfinite(data.deaths) & (data.exposures > 0)
    age, year = np.nonzero(usable)
    deaths, exposures = data.deaths[usable], data.exposures[usable]
    _check_coverage(data, age[deaths > 0], year[deaths > 0])
    design, penalty = _design(age, year, ages, years), _identification(ages, years)

    def regress(target: Floats, weights: Floats) -> Floats:
        normal = (design.T @ design.multiply(weights[:, None])).toarray()
        try:
            factor = linalg.cho_factor(normal + weights.mean() * penalty)
        except linalg.LinAlgError as error:
            raise InputError("too many cells are missing to identify the model") from error
        return linalg.cho_solve(factor, design.T @ (weights * target))

    observed = deaths > 0
    log_rates = np.log(np.where(observed, deaths, 1) / exposures)
    parameters = regress(log_rates, deaths if method == "poisson" else observed.astype(float))
    if method == "poisson":
        for _ in range(_MAX_STEPS):
            expected = exposures * np.exp(design @ parameters)
            step = regress(deaths / expected - 1, expected)
            parameters += step / max(1, np.abs(design @ step).max())
            if np.abs(step).max() < 1e-8:
                break
        else:
            raise InputError(f"the fit did not converge in {_MAX_STEPS} steps: try fewer ages")

    fitted = design @ parameters
    squares = np.bincount(age, observed * (log_rates - fitted) ** 2)
    level, slope, kappa, cohort = np.split(parameters, [ages, 2 * ages, 2 * ages + years])
    steps = np.diff(kappa)
    theta, sd = fit_moving_average(steps)
    return MortalityModel(
        source=data.source,
        method=method,
        deviance=2 * special.kl_div(deaths, exposures * np.exp(fitted)).sum(),
        ages=(data.ages[0], data.ages[-1]),
        years=(data.years[0], data.years[-1]),
        level=tuple(level),
        slope=tuple(slope / years),
        kappa=tuple(kappa),
        cohort=tuple(cohort),
        age_sd=tuple(np.sqrt(squares / np.bincount(age, observed))),
        walk_sd=np.sqrt(np.mean(steps**2)),
        arima_theta=theta,
        arima_sd=sd,
    )


def fit_moving_average(steps: Floats) -> tuple[float, float]:
    """θ and σ of steps σ (ε_t + θ ε_(t−1)), by exact Gaussian likelihood."""

    def profile(theta: float) -> tuple[float, float]:
        factor = linalg.cholesky_banded(np.outer([theta, 1 + theta**2], np.ones(len(steps))))
        variance = max(steps @ linalg.cho_solve_banded((factor, False), steps) / len(steps), 1e-300)
        return len(steps) * np.log(variance) + 2 * np.log(factor[1]).sum(), variance

    best = optimize.minimize_scalar(lambda theta: profile(theta)[0], bounds=(-1, 1))
    return float(best.x), float(np.sqrt(profile(best.x)[1]))


def _check_coverage(data: MortalityData, age: np.ndarray, year: np.ndarray) -> None:
    """A parameter with no deaths behind it would run off to minus infinity."""
    births = np.arange(data.years[0] - data.ages[-1], data.years[-1] - data.ages[0] + 1)
    for name, labels, index, least in (
        ("at age", data.ages, age, 2),
        ("in", data.years, year, 1),
        ("among those born in", births, year - age + len(data.ages) - 1, 1),
    ):
        thin = labels[np.bincount(index, minlength=len(labels)) < least]
        if len(thin):
            raise InputError(
                f"too few deaths are recorded {name} {thin[0]}: fit other ages or years"
            )


def _design(age: np.ndarray, year: np.ndarray, ages: int, years: int) -> sparse.csr_array:
    """One row a cell, with four entries: its level, slope, kappa and cohort effect."""
    born = year - age + ages - 1
    columns = np.column_stack([age, ages + age, 2 * ages + year, 2 * ages + years + born])
    entries = np.ones(columns.shape)
    entries[:, 1] = (year - (years - 1) / 2) / years  # Scaled, for a well-conditioned system.
    starts = np.arange(0, columns.size + 1, 4)
    shape = (len(age), 3 * ages + 2 * years - 1)
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)


def _identification(ages: int, years: int) -> Floats:
    """A penalty on the five directions that leave the fitted rates as they are.

    It therefore picks one of the equally good solutions, and changes no rate.
    """
    period = np.vander(np.linspace(-1, 1, years), 2)
    cohort = np.vander(np.linspace(-1, 1, ages + years - 1), 3)
    return linalg.block_diag(np.zeros((2 * ages, 2 * ages)), period @ period.T, cohort @ cohort.T)
