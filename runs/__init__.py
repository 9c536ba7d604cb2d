"""What a person does with the model: run it, experiment with it, and read the results."""

from typing import TYPE_CHECKING

from longevity_common.lazy import loader

if TYPE_CHECKING:
    from runs.calibration.fitting import calibrate
    from runs.calibration.hindcast import hindcast
    from runs.calibration.results import Calibration, Hindcast
    from runs.comparison.comparing import compare
    from runs.comparison.results import Comparison
    from runs.episodes.playing import run
    from runs.episodes.results import Results
    from runs.reproduction.whole import reproduce
    from runs.studies.capacity.results import Channels
    from runs.studies.capacity.study import capacity
    from runs.studies.policy.results import PolicyResults
    from runs.studies.policy.study import policy
    from runs.studies.sensitivity.study import sensitivity
    from runs.studies.stress.results import StressResults
    from runs.studies.stress.study import stress
    from runs.studies.sweep.results import SweepResults
    from runs.studies.sweep.study import sweep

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
        "Channels": "studies.capacity.results",
        "capacity": "studies.capacity.study",
        "Comparison": "comparison.results",
        "compare": "comparison.comparing",
        "PolicyResults": "studies.policy.results",
        "policy": "studies.policy.study",
        "Results": "episodes.results",
        "StressResults": "studies.stress.results",
        "stress": "studies.stress.study",
        "SweepResults": "studies.sweep.results",
        "reproduce": "reproduction.whole",
        "run": "episodes.playing",
        "sensitivity": "studies.sensitivity.study",
        "sweep": "studies.sweep.study",
    },
)
