"""The simulation engine: the Mesa model of the market, and the scenario that configures it."""

from typing import TYPE_CHECKING

from longevity_common.lazy import lazy_names

if TYPE_CHECKING:
    from abm.model import LongevityMarket
    from abm.rules.policy import Countercyclical, MarketState
    from abm.scenario import Scenario
    from longevity_common.errors import InputError, InputWarning

__all__, __getattr__ = lazy_names(
    __name__,
    {
        "longevity_common.errors": "InputError InputWarning",
        ".model": "LongevityMarket",
        ".rules.policy": "Countercyclical MarketState",
        ".scenario": "Scenario",
    },
)
