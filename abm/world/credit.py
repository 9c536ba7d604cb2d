"""The credit cycle: insurers' spread, and the downgrades that follow a crisis."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.laguerre import laggauss

from abm.inputs.loading import load_economy
from abm.scenario import Scenario
from abm.scenario.base import WIDENING
from abm.world.streams import Streams

_PERSISTENCE = 0.4
_MOST_SPREAD = 0.1
# Downgrades halve each year, and are forgotten below this share of the asset charge.
_LEAST_DOWNGRADES = 0.001


class SpreadOutlook(NamedTuple):
    """The spread at the end of a year, as a function of that year's credit loss."""

    calm: float
    widening: float
    shift: float

    def after(self, loss: Any) -> Any:
        """Return the spread after this credit loss, or after each of an array of them."""
        return np.clip(self.calm * (1 + self.widening * loss) + self.shift, 0, _MOST_SPREAD)


class CreditCycle:
    """Takes spreads from `economy.file` for the years that it covers, and simulates the rest."""

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._draws = streams("spreads")
        least = scenario.insurers.least_spread / (scenario.spread or math.inf)
        self._real = load_economy(scenario).spread_factors.clip(least).tolist()
        self._year = 0
        self._factor = self._real[0] if self._real else 1.0
        self.spread = min(scenario.spread * self._factor, _MOST_SPREAD)
        """What insurers' assets earn above the real yield, as the year opens."""
        self.downgrades = 0.0
        """The share by which past crises have raised the charge for asset risk."""

    def advance(self, scenario: Scenario, loss: float, shift: float) -> SpreadOutlook:
        """Move the spread through a year with this credit loss, and a shock's lasting `shift`.

        Equation (62) of docs/model.md.
        """
        volatility, rules = scenario.economy.spread_volatility, scenario.insurers
        score, widening = self._draws.standard_normal(), 0.0
        self._year += 1
        if self._year < len(self._real):
            calm = self._real[self._year]
        else:
            calm = self._factor**_PERSISTENCE
            if volatility:
                drift = _drift(volatility, rules.crisis_chance, rules.crisis_loss)
                calm, widening = calm * math.exp(volatility * score - drift), WIDENING
        self._factor = calm * (1 + widening * loss)
        outlook = SpreadOutlook(scenario.spread * calm, widening, shift)
        self.spread = float(outlook.after(loss))
        return outlook

    def shift_spread(self, change: float) -> None:
        self.spread = float(SpreadOutlook(self.spread, 0.0, change).after(0.0))

    def rerate(self, downgrades: float) -> None:
        """Halve the effect of earlier downgrades, and add this year's `downgrades`.

        Equation (63) of docs/model.md.
        """
        left = self.downgrades / 2 if self.downgrades > _LEAST_DOWNGRADES else 0.0
        self.downgrades = left + downgrades


@lru_cache(maxsize=8)
def _drift(volatility: float, crisis_chance: float, mean_loss: float) -> float:
    """Return the yearly drift in the log spread factor that keeps its long-run mean at 1."""
    weights = _PERSISTENCE ** np.arange(30)  # What is left of each past year's shock.
    sizes, chances = laggauss(40)
    jumps = (1 + WIDENING * np.minimum(mean_loss * sizes, 1)) ** weights[:, None] @ chances
    log_means = (volatility * weights) ** 2 / 2 + np.log1p(crisis_chance * (jumps - 1))
    return float(log_means.sum() / weights.sum())
