"""The world and its clock: the Mesa model, and the scenario that sets it up."""

from typing import TYPE_CHECKING

from abm.lazy import loader
from markets.errors import InputError, InputWarning

if TYPE_CHECKING:
    from abm.model import LongevityMarket
    from abm.policy import Countercyclical, MarketState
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
        "Countercyclical": "policy",
        "MarketState": "policy",
        "LongevityMarket": "model",
        "Scenario": "scenario",
    },
)
