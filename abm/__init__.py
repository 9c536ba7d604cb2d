"""The world and its clock: the Mesa model, and the scenario that sets it up."""

from typing import TYPE_CHECKING

from longevity_common.errors import InputError, InputWarning
from longevity_common.lazy import loader

if TYPE_CHECKING:
    from abm.model import LongevityMarket
    from abm.rules.policy import Countercyclical, MarketState
    from abm.scenario import Scenario

__all__ = [
    "Countercyclical",
    "InputError",
    "InputWarning",
    "LongevityMarket",
    "MarketState",
    "Scenario",
]
__getattr__ = loader(
    __name__,
    {
        "Countercyclical": "rules.policy",
        "MarketState": "rules.policy",
        "LongevityMarket": "model",
        "Scenario": "scenario",
    },
)
