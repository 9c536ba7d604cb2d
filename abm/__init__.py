"""The world and its clock: the Mesa model, and the scenario that sets it up."""

from typing import TYPE_CHECKING

from abm.lazy import loader
from markets.errors import InputError

if TYPE_CHECKING:
    from abm.model import LongevityMarket
    from abm.scenario import Scenario

__all__ = ["InputError", "LongevityMarket", "Scenario"]
__getattr__ = loader(__name__, {"LongevityMarket": "model", "Scenario": "scenario"})
