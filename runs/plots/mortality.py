"""Figures of a fitted mortality model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.mortality import Backtest, MortalityData, MortalityModel, Projection, diagnostics
from abm.mortality.data import MAX_AGE
from runs.plots.colours import BLUE, INK
from runs.plots.figures import panels
from runs.plots.style import bands, label, styled


@styled
def parameters(model: MortalityModel) -> Figure:
    """Draw the model's four effects, with their extension to age 120 dashed."""
    figure, (level, slope, period, last) = panels(2, rows=2)
    ages, years = (np.arange(first, last + 1) for first, last in (model.ages, model.years))
    older = np.arange(ages[-1], MAX_AGE + 1)
    level.plot(ages, model.level, label="Fitted")
    level.plot(older, Projection(model).levels[older], color=BLUE, ls="--", label="Extended")
    slope.plot(ages, model.slope)
    slope.plot(older, np.full(len(older), model.slope[-1]), color=BLUE, ls="--")
    period.plot(years, model.kappa)
    label(level, "Level", "Log death rate", "Age")
    label(slope, "Slope", "Change in log death rate a year", "Age")
    label(period, "Period effect, κ" + ", less its drift" * bool(model.loading), "Log death rate")
    if model.loading:
        last.plot(ages, model.loading)
        label(last, "Loading on κ", "With a mean of 1", "Age")
    else:
        last.plot(years[0] - ages[-1] + np.arange(len(model.cohort)), model.cohort)
        label(last, "Cohort effect", "Log death rate", "Year of birth")
    return figure


@styled
def checks(model: MortalityModel, data: MortalityData, tested: Backtest | None = None) -> Figure:
    """Draw the residuals, a fan chart of life expectancy and, if given, the back-test."""
    figure, axes = panels(3 if tested else 2)
    residuals = diagnostics.residuals(model, data)
    reach = float(np.nanquantile(np.abs(residuals), 0.99))
    cells = axes[0].pcolormesh(
        data.years, data.ages, residuals, cmap="RdBu_r", vmin=-reach, vmax=reach
    )
    figure.colorbar(cells, label="Deviance residual", extend="both")
    axes[0].set_facecolor("#BBBBBB")
    axes[0].grid(False)
    label(axes[0], "Residuals (red: more deaths than fitted)", "Age")
    _life_expectancy(axes[1], "Life expectancy", data, model, 30)
    if tested:
        first, last = tested.years
        shown = data.between(first - 20, last)
        _life_expectancy(
            axes[2], f"Back-test on {first}-{last}", shown, tested.model, last - first + 1
        )
    return figure


def _life_expectancy(
    ax: Axes, title: str, data: MortalityData, model: MortalityModel, ahead: int
) -> None:
    levels = diagnostics.projected_life_expectancy(model, ahead)
    future, ages = model.years[1] + np.arange(1, ahead + 1), diagnostics.pension_ages(data.ages)
    observed = diagnostics.observed_life_expectancy(data)
    ax.plot(data.years, observed, "o", ms=3, color=INK, label="Observed", zorder=3)
    ax.plot(future, levels[2], color=BLUE, label="Projected")
    bands(ax, future, levels, BLUE, "band")
    label(ax, title, f"Years lived from age {ages[0]} to {ages[-1] + 1}")
