"""What a person does with the model: run it, experiment with it, and read the results."""

from typing import TYPE_CHECKING

from longevity_common.lazy import lazy_names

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
    from runs.studies.sensitivity import sensitivity
    from runs.studies.stress.results import StressResults
    from runs.studies.stress.study import stress
    from runs.studies.sweep.results import SweepResults
    from runs.studies.sweep.study import sweep

__all__, __getattr__ = lazy_names(
    __name__,
    {
        ".calibration.fitting": "calibrate",
        ".calibration.hindcast": "hindcast",
        ".calibration.results": "Calibration Hindcast",
        ".comparison.comparing": "compare",
        ".comparison.results": "Comparison",
        ".episodes.playing": "run",
        ".episodes.results": "Results",
        ".reproduction.whole": "reproduce",
        ".studies.capacity.results": "Channels",
        ".studies.capacity.study": "capacity",
        ".studies.policy.results": "PolicyResults",
        ".studies.policy.study": "policy",
        ".studies.sensitivity": "sensitivity",
        ".studies.stress.results": "StressResults",
        ".studies.stress.study": "stress",
        ".studies.sweep.results": "SweepResults",
        ".studies.sweep.study": "sweep",
    },
)
