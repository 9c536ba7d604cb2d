"""A fitted mortality model."""

import numpy as np
from matplotlib.figure import Figure

from abm.mortality import MortalityModel, Projection
from abm.mortality.data import MAX_AGE
from runs.plots.figures import panels
from runs.plots.style import BLUE, label, styled


@styled
def parameters(model: MortalityModel) -> Figure:
    """The four effects, with the closure up to age 120 dashed."""
    figure, (level, slope, period, cohort) = panels(2, rows=2)
    ages, years = (np.arange(first, last + 1) for first, last in (model.ages, model.years))
    older = np.arange(ages[-1], MAX_AGE + 1)
    level.plot(ages, model.level, label="Fitted")
    level.plot(older, Projection(model).levels[older], color=BLUE, ls="--", label="Extended")
    slope.plot(ages, model.slope)
    slope.plot(older, np.full(len(older), model.slope[-1]), color=BLUE, ls="--")
    period.plot(years, model.kappa)
    cohort.plot(years[0] - ages[-1] + np.arange(len(model.cohort)), model.cohort)
    label(level, "Level", "Log death rate", "Age")
    label(slope, "Slope", "Change in log death rate a year", "Age")
    label(period, "Period effect, κ", "Log death rate")
    label(cohort, "Cohort effect", "Log death rate", "Year of birth")
    return figure
