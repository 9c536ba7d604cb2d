"""What a person does with the model: run it, experiment with it, and read the results."""

from typing import TYPE_CHECKING

from longevity_common.lazy import loader

if TYPE_CHECKING:
    from runs.calibration.fitting import calibrate
    from runs.calibration.hindcast import hindcast
    from runs.calibration.results import Calibration, Hindcast
    from runs.channels.results import Channels
    from runs.channels.study import capacity
    from runs.comparison.comparing import compare
    from runs.comparison.results import Comparison
    from runs.episodes.playing import run
    from runs.episodes.results import Results
    from runs.regulation.results import PolicyResults
    from runs.regulation.study import policy
    from runs.reproduction.whole import reproduce
    from runs.stresses.results import StressResults
    from runs.stresses.testing import stress
    from runs.sweeps.experiment import sweep
    from runs.sweeps.results import SweepResults
    from runs.sweeps.sobol import sensitivity

__all__ = [
    "Calibration",
    "Channels",
    "Comparison",
    "Hindcast",
    "PolicyResults",
    "Results",
    "StressResults",
    "SweepResults",
    "calibrate",
    "capacity",
    "compare",
    "hindcast",
    "policy",
    "reproduce",
    "run",
    "sensitivity",
    "stress",
    "sweep",
]
__getattr__ = loader(
    __name__,
    {
        "Calibration": "calibration.results",
        "Hindcast": "calibration.results",
        "calibrate": "calibration.fitting",
        "hindcast": "calibration.hindcast",
        "Channels": "channels.results",
        "capacity": "channels.study",
        "Comparison": "comparison.results",
        "compare": "comparison.comparing",
        "PolicyResults": "regulation.results",
        "policy": "regulation.study",
        "Results": "episodes.results",
        "StressResults": "stresses.results",
        "stress": "stresses.testing",
        "SweepResults": "sweeps.results",
        "reproduce": "reproduction.whole",
        "run": "episodes.playing",
        "sensitivity": "sweeps.sobol",
        "sweep": "sweeps.experiment",
    },
)
