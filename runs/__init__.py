"""What a person does with the model: run it, experiment with it, and read the results."""

from typing import TYPE_CHECKING

from abm.lazy import loader

if TYPE_CHECKING:
    from runs.calibration.fitting import calibrate
    from runs.calibration.hindcast import Hindcast, hindcast
    from runs.calibration.results import Calibration
    from runs.comparison import Comparison, compare
    from runs.episodes import run
    from runs.reproduction.whole import reproduce
    from runs.results import Results
    from runs.sweeps.experiment import sweep
    from runs.sweeps.results import SweepResults
    from runs.sweeps.sobol import sensitivity

__all__ = [
    "Calibration",
    "Comparison",
    "Hindcast",
    "Results",
    "SweepResults",
    "calibrate",
    "compare",
    "hindcast",
    "reproduce",
    "run",
    "sensitivity",
    "sweep",
]
__getattr__ = loader(
    __name__,
    {
        "Calibration": "calibration.results",
        "Hindcast": "calibration.hindcast",
        "calibrate": "calibration.fitting",
        "hindcast": "calibration.hindcast",
        "Comparison": "comparison",
        "compare": "comparison",
        "Results": "results",
        "SweepResults": "sweeps.results",
        "reproduce": "reproduction.whole",
        "run": "episodes",
        "sensitivity": "sweeps.sobol",
        "sweep": "sweeps.experiment",
    },
)
