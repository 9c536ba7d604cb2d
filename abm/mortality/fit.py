"""Fitting the APCI and Lee-Carter models, by Poisson likelihood or least squares on log rates."""

from typing import Any, NamedTuple, get_args

import numpy as np
import scipy  # SciPy loads linalg and optimize lazily, and a simulation never needs them.
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy import sparse, special

from abm.mortality.data import MortalityData
from abm.mortality.model import Method, MortalityModel
from abm.mortality.projection import Projection
from longevity_common.arrays import Flags, Floats
from longevity_common.errors import InputError, check_choice, note

MIN_SPAN = 5
MAX_STEPS = 50
_OUTLIER_SCORE = 3.5
_SHORT_SPAN, _LONG_SPAN = 20, 100
_NO_FIT = "the fit did not converge, because {}: try ages and years that have more deaths"


class _Effects(NamedTuple):
    """The fitted parameters, which mean what those of `MortalityModel` do."""

    level: Floats
    slope: Floats
    kappa: Floats
    cohort: Floats
    loading: Floats | tuple[()] = ()


def fit_apci(
    data: MortalityData, method: Method = "poisson", *, pension_age: int = 60
) -> MortalityModel:
    """Fit the age-period-cohort-improvement (APCI) model, and return it.

    Missing cells and cells with no exposure get no weight. Nor do those of a year or a cohort with
    no deaths at all, whose effect would be infinite: such a year's κ is interpolated, and such a
    cohort takes its neighbour's effect. Least squares leaves out every cell with no deaths.

    Equation (5) of docs/model.md.

    Args:
        data: The deaths and exposures, as `read_mortality` returns them.
        method: "poisson" for maximum likelihood, or "least-squares" on log death rates.
        pension_age: The cohort effect has no level, trend or curvature among the cohorts that
            the data show at this age or over, so that younger ones cannot tilt the trend that is
            projected for pensioners. With 0, or an age beyond the data, all cohorts count.
    """
    check_choice("method", method, get_args(Method))
    (ages, years), known_years = data.deaths.shape, _years_with_deaths(data)
    born = np.arange(years) - np.arange(ages)[:, None] + ages - 1
    known_cohorts = np.bincount(born.ravel(), (data.usable & (data.deaths > 0)).ravel()) > 0
    weighed = data.usable & known_years & known_cohorts[born]
    age, year = np.nonzero(weighed)
    design = _design(age, year, ages, years)
    young = max(pension_age - data.ages[0], 0) if pension_age <= data.ages[-1] else 0
    free = scipy.linalg.null_space(_constraints(ages, known_years, known_cohorts, young))
    parameters = _estimate_apci(design, free, data.deaths[weighed], data.exposures[weighed], method)
    level, slope, kappa, cohort = np.split(parameters, [ages, 2 * ages, 2 * ages + years])
    effects = _Effects(level=level, slope=slope / years, kappa=kappa, cohort=cohort)
    return _as_model(data, weighed, effects, method, parameters=free.shape[1])


def fit_lee_carter(data: MortalityData, method: Method = "poisson") -> MortalityModel:
    """Fit the Lee-Carter model, and return it in the APCI model's form, with no cohort effect.

    The model is log m = level(age) + loading(age) · κ(year). Missing data are treated as in
    `fit_apci`. The loadings have a mean of 1, and κ's drift from the first year to the last is held
    in the slope.

    Equation (5) of docs/model.md.

    Args:
        data: The deaths and exposures, as `read_mortality` returns them.
        method: "poisson" for maximum likelihood, or "least-squares" on log death rates.
    """
    check_choice("method", method, get_args(Method))
    known = _years_with_deaths(data)
    weighed = data.usable & known
    level, loading, kappa = _estimate_lee_carter(data, weighed, method)
    elapsed = data.years - data.years.mean()
    kappa = np.interp(elapsed, elapsed[known], kappa[known])
    drift = (kappa[-1] - kappa[0]) / (len(kappa) - 1)
    level, kappa = level + loading * kappa.mean(), kappa - kappa.mean() - drift * elapsed
    slope, cohort = loading * drift, np.zeros(sum(weighed.shape) - 1)
    effects = _Effects(level=level, slope=slope, kappa=kappa, cohort=cohort, loading=loading)
    return _as_model(data, weighed, effects, method, 2 * len(level) + int(known.sum()) - 2)


def _years_with_deaths(data: MortalityData) -> Flags:
    """Return whether each year has any deaths, and refuse data that are too thin to fit."""
    died = data.usable & (data.deaths > 0)
    known = died.sum(axis=0) > 0
    if min(len(data.ages), known.sum()) < MIN_SPAN or not known[[0, -1]].all():
        raise InputError(f"a fit needs at least {MIN_SPAN} ages and {MIN_SPAN} years with deaths")
    if len(thin := data.ages[died.sum(axis=1) < 2]):
        raise InputError(f"too few deaths are recorded at age {thin[0]}: fit other ages")
    return known


def _as_model(
    data: MortalityData, weighed: Flags, effects: _Effects, method: Method, parameters: int
) -> MortalityModel:
    """Build the model, with its goodness of fit on the cells `weighed` and κ's volatility."""
    known, age = weighed.any(axis=0), np.nonzero(weighed)[0]
    steps = np.diff(effects.kappa[known]) / np.sqrt(np.diff(data.years[known]))
    if np.abs(steps).max() > 3 or steps.std() > 0.9:
        raise InputError("death rates jump too far between years to be real: check the data")
    _warn_about_the_years(data.years[known], steps)
    shape: dict[str, Any] = {name: tuple(effect) for name, effect in effects._asdict().items()}
    shape |= {"ages": (data.ages[0], data.ages[-1]), "years": (data.years[0], data.years[-1])}
    deaths = data.deaths[weighed]
    fitted = (data.exposures * MortalityModel.model_construct(**shape).rates())[weighed]
    residuals = np.log(np.where(deaths > 0, deaths / fitted, 1))
    theta, sd = fit_moving_average(steps)
    model = MortalityModel(
        format=2 if len(effects.loading) else 1,
        source=data.source,
        method=method,
        deviance=2 * special.kl_div(deaths, fitted).sum(),
        log_likelihood=np.sum(special.xlogy(deaths, fitted) - fitted - special.gammaln(deaths + 1)),
        cells=len(deaths),
        parameters=parameters,
        age_sd=tuple(np.sqrt(np.bincount(age, residuals**2) / np.bincount(age, deaths > 0))),
        walk_sd=np.sqrt(np.mean(steps**2)),
        arima_theta=theta,
        arima_sd=sd,
        **shape,
    )
    Projection(model)  # Warn now if the model is implausible, and not only when it is used.
    return model


def _estimate_apci(
    design: sparse.csr_array, free: Floats, deaths: Floats, exposures: Floats, method: Method
) -> Floats:
    """Estimate by least squares on log rates and, for "poisson", by Newton's method from there.

    The columns of `free` span the parameters that meet the constraints.
    """

    def regress(target: Floats, weights: Floats) -> Floats:
        normal = (design.T @ design.multiply(weights[:, None])).toarray()
        try:
            factor = scipy.linalg.cho_factor(free.T @ normal @ free)
        except scipy.linalg.LinAlgError as error:
            raise InputError(_NO_FIT.format("too few cells have deaths")) from error
        return free @ scipy.linalg.cho_solve(factor, free.T @ (design.T @ (weights * target)))

    if method == "least-squares":
        observed = (deaths > 0).astype(float)
        return regress(np.log(np.where(deaths > 0, deaths, 1) / exposures), observed)
    start = np.maximum(deaths, 0.1)
    parameters = regress(np.log(start / exposures), start)
    for _ in range(MAX_STEPS):
        expected = exposures * np.exp(design @ parameters)
        step = regress(deaths / expected - 1, expected)
        parameters += step / max(1, np.abs(design @ step).max())
        if np.abs(step).max() < 1e-8:
            return parameters
    raise InputError(_NO_FIT.format(f"it was still moving after {MAX_STEPS} steps"))


def _estimate_lee_carter(data: MortalityData, weighed: Flags, method: Method) -> tuple[Floats, ...]:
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
                raise InputError(_NO_FIT.format("the ages share no trend"))
            return level, loading / loading.mean(), kappa * loading.mean()
    raise InputError(_NO_FIT.format(f"it was still moving after {100 * MAX_STEPS} steps"))


def fit_moving_average(steps: Floats) -> tuple[float, float]:
    """Estimate θ and σ of steps σ (ε_t + θ ε_(t−1)), by exact Gaussian likelihood."""

    def profile(theta: float) -> tuple[float, float]:
        factor = scipy.linalg.cholesky_banded(np.outer([theta, 1 + theta**2], np.ones(len(steps))))
        variance = max(
            steps @ scipy.linalg.cho_solve_banded((factor, False), steps) / len(steps), 1e-300
        )
        return len(steps) * np.log(variance) + 2 * np.log(factor[1]).sum(), variance

    best = scipy.optimize.minimize_scalar(lambda theta: profile(theta)[0], bounds=(-1, 1))
    return float(best.x), float(np.sqrt(profile(best.x)[1]))


def _warn_about_the_years(years: NDArray[np.int64], steps: Floats) -> None:
    """Warn of a very long span of years, or a late outlier that projections would perpetuate."""
    steps = steps - np.median(steps)  # A shock at the end tilts the trend, and so every step.
    usual = np.median(np.abs(steps)) / special.ndtri(0.75)
    # A short series gives a poor estimate of the usual step, so flag only a move that would be rare
    # in any population.
    few = len(years) < _SHORT_SPAN
    least = max(2 * usual, 0.1) if few else max(_OUTLIER_SCORE * usual, 0.01)
    for year, step in zip(years[-3:], steps[-3:], strict=True):
        if abs(step) > least:
            note(
                f"{year} is an outlier: death rates moved by {np.expm1(step):+.0%}, against "
                f"a usual {usual:.1%}. Projections would carry that on: consider ending before it"
            )
            break
    if years[-1] - years[0] > _LONG_SPAN:
        note(
            f"one trend is fitted to all of {years[0]}-{years[-1]}: recent years may project better"
        )


def _design(age: np.ndarray, year: np.ndarray, ages: int, years: int) -> sparse.csr_array:
    """Build the design matrix: a row for each cell, with its level, slope, kappa and cohort."""
    born = year - age + ages - 1
    columns = np.column_stack([age, ages + age, 2 * ages + year, 2 * ages + years + born])
    entries = np.ones(columns.shape)
    entries[:, 1] = (year - (years - 1) / 2) / years  # Scaled, for a well-conditioned system.
    starts = np.arange(0, columns.size + 1, 4)
    shape = (len(age), 3 * ages + 2 * years - 1)
    return sparse.csr_array((entries.ravel(), columns.ravel(), starts), shape=shape)


def _constraints(ages: int, known_years: Flags, known_cohorts: Flags, young: int) -> Floats:
    """Return the identifiability constraints, as one row for each combination that must be 0.

    Over a long span of years, the constraints only choose among equally good solutions, and change
    no fitted rate. They do change a projection, which extrapolates curvature in the cohort effect
    but not in κ, although the data cannot distinguish the two. The last `young` cohorts are
    therefore left out of the constraints on the cohort effect's level, trend and curvature.
    """
    years, cohorts = np.eye(len(known_years)), np.eye(len(known_cohorts))
    period = [*np.vander(np.linspace(-1, 1, len(years)), 2).T]
    period += [years[t - 1] - 2 * years[t] + years[t + 1] for t in np.flatnonzero(~known_years)]
    waves = np.linalg.qr(_polynomials(len(cohorts), _wave_degree(len(cohorts), len(years)))).Q
    quadratics = np.pad(_polynomials(len(cohorts) - young, 2), ((0, young), (0, 0)))
    cohort = [*quadratics.T, *waves.T[3:]]
    middle = np.flatnonzero(known_cohorts)[known_cohorts.sum() // 2]
    cohort += [
        cohorts[c] - cohorts[c + np.sign(middle - c)] for c in np.flatnonzero(~known_cohorts)
    ]
    return np.pad(scipy.linalg.block_diag(period, cohort), ((0, 0), (2 * ages, 0)))


def _polynomials(points: int, degree: int) -> NDArray[np.floating]:
    return legvander(np.linspace(-1, 1, points), degree)


def _wave_degree(cohorts: int, years: int) -> int:
    """Return the highest degree of polynomial that is excluded from the cohort effect.

    A wave in the cohort effect that is longer than the span of years is indistinguishable from a
    trend that varies by age. Without a constraint, the two grow large and cancel each other in the
    fitted years, but not in a projection.
    """
    return max(2, cohorts // years) if years < _SHORT_SPAN else 2
