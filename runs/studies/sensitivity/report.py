"""The figure of a sensitivity study."""

from runs.plots.experiments import sobol_figure
from runs.plots.figures import both_formats
from runs.storing.folders import Files
from runs.studies.sensitivity.study import Sensitivity


def report(results: Sensitivity) -> Files:
    return both_formats("sensitivity", sobol_figure(results.indices))
