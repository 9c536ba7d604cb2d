"""Fitting Lee and Carter's model, log m = level(age) + loading(age) · κ(year)."""

from typing import get_args

import numpy as np

from abm.mortality.data import MortalityData
from abm.mortality.fit import MAX_STEPS, NO_FIT, Effects, as_model, years_with_deaths
from abm.mortality.model import Method, MortalityModel
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check_choice


def fit_lee_carter(data: MortalityData, method: Method = "poisson") -> MortalityModel:
    """Fit the Lee-Carter model, and return it in the APCI model's form, with no cohort effect.

    Missing data are treated as in `fit_apci`. The loadings have a mean of 1, and κ's drift from
    the first year to the last is held in the slope.

    Equation (5) of docs/model.md.

    Args:
        data: The deaths and exposures, as `read_mortality` returns them.
        method: "poisson" for maximum likelihood, or "least-squares" on log death rates.
    """
    check_choice("method", method, get_args(Method))
    known = years_with_deaths(data)
    weighed = data.usable & known
    level, loading, kappa = _estimate(data, weighed, method)
    elapsed = data.years - data.years.mean()
    kappa = np.interp(elapsed, elapsed[known], kappa[known])
    drift = (kappa[-1] - kappa[0]) / (len(kappa) - 1)
    level, kappa = level + loading * kappa.mean(), kappa - kappa.mean() - drift * elapsed
    slope, cohort = loading * drift, np.zeros(sum(weighed.shape) - 1)
    effects = Effects(level=level, slope=slope, kappa=kappa, cohort=cohort, loading=loading)
    return as_model(data, weighed, effects, method, 2 * len(level) + int(known.sum()) - 2)


def _estimate(data: MortalityData, weighed: np.ndarray, method: Method) -> tuple[Floats, ...]:
    """Apply Newton's method to each set of parameters in turn (Brouhns, Denuit, Vermunt, 2002)."""
    deaths, exposures = (np.where(weighed, each, 0.0) for each in (data.deaths, data.exposures))
    logs = np.log(np.where(deaths > 0, deaths, 1) / np.where(deaths > 0, exposures, 1))
    level = np.log(deaths.sum(axis=1) / exposures.sum(axis=1))
    loading, kappa = np.ones(len(level)), np.zeros(len(data.years))

    def step(slopes: Floats | float, axis: int) -> Floats:
        fitted = level[:, None] + np.outer(loading, kappa)
        if method == "poisson":
            weights = exposures * np.exp(fitted.clip(max=10))
            gaps = deaths - weights
        else:
            weights, gaps = 1.0 * (deaths > 0), (deaths > 0) * (logs - fitted)
        curvature = np.maximum((weights * slopes**2).sum(axis), 1e-300)
        return ((gaps * slopes).sum(axis) / curvature).clip(-1, 1)

    for _ in range(100 * MAX_STEPS):
        before = np.outer(loading, kappa) + level[:, None]
        kappa += step(loading[:, None], 0)
        level += step(1.0, 1)
        loading += step(kappa, 1)
        if np.abs(np.outer(loading, kappa) + level[:, None] - before).max() < 1e-10:
            if abs(loading.mean()) < 0.01 * np.abs(loading).max():
                raise InputError(NO_FIT.format("the ages share no trend"))
            return level, loading / loading.mean(), kappa * loading.mean()
    raise InputError(NO_FIT.format(f"it was still moving after {100 * MAX_STEPS} steps"))
