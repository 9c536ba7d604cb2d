"""Pension increases: inflation, held between a floor and a cap."""

import math
from statistics import NormalDist

from abm.scenario import Scenario

_NORMAL = NormalDist()


def real_growth(scenario: Scenario, prices: float) -> float:
    """The factor on a real pension, in a year in which prices grow by this factor.

    Equation (8) of docs/model.md.
    """
    funds = scenario.funds
    return min(max(prices, 1 + funds.increase_floor), 1 + funds.increase_cap) / prices


def expected_growth(scenario: Scenario) -> float:
    """The mean of `real_growth`, for lognormal prices. Stylised liabilities have no increases."""
    mean, sd = 1 + scenario.economy.inflation, scenario.economy.inflation_volatility
    if scenario.liabilities != "actuarial":
        return 1.0
    if not sd:
        return real_growth(scenario, mean)

    def gain(limit: float, side: int) -> float:
        """The mean of limit / prices − 1 where prices lie below the limit (1) or above it (−1)."""
        score = math.log(limit / mean) / sd + sd / 2 if limit > 0 else -math.inf
        held = limit / mean * math.exp(sd**2) * _NORMAL.cdf(side * (score + sd))
        return held - _NORMAL.cdf(side * score)

    return (
        1 + gain(1 + scenario.funds.increase_floor, 1) + gain(1 + scenario.funds.increase_cap, -1)
    )
