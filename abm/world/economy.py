"""The real yield, the return on equities, prices, and the increases that pensions get from them."""

import math
from statistics import NormalDist

import numpy as np

from abm.inputs.loading import load_economy
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.streams import Streams

# Beyond these, a long annuity's value would swamp all else.
_YIELD_RANGE = (-0.1, 0.3)
_NORMAL = NormalDist()


class Economy:
    """Follows `economy.file` as far as it goes, and draws the rest. Yields and returns are real."""

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._path = load_economy(scenario)
        self._draws = [streams(purpose) for purpose in ("yields", "equities", "inflation")]
        self._year = 0
        known = self._path.real_yields
        self._unshocked = known.item(0) if len(known) else scenario.rate
        self.real_yield = _within_range(self._unshocked)
        """The yield at the opening of the year. It is the same for every term."""
        self.price_index = 1.0

    @property
    def is_history(self) -> bool:
        """Whether the file gives the coming year's return on equities."""
        return self._year < len(self._path.equity_returns)

    def advance(self, scenario: Scenario, conditions: Conditions, crisis: float = 1.0) -> float:
        """Live through a year. Returns what equities earned above the opening yield.

        `crisis` is the factor by which the credit market moves them, unless the year is a real one.

        Equations (11) and (12) of docs/model.md.
        """
        rules, path, year = scenario.economy, self._path, self._year
        yield_draw, equity_draw, price_draw = (rng.standard_normal() for rng in self._draws)

        prices = (1 + rules.inflation) * _lognormal(rules.inflation_volatility, price_draw)
        if year < len(path.inflation):
            prices = 1 + path.inflation.item(year)
        safe = 1 + self.real_yield
        equities = (safe + rules.equity_premium) * _lognormal(rules.equity_volatility, equity_draw)
        equities *= crisis
        if self.is_history:
            equities = (1 + path.equity_returns.item(year)) / prices
        equities *= conditions.equities

        if year + 1 < len(path.real_yields):
            self._unshocked = path.real_yields.item(year + 1)
        elif scenario.liabilities == "actuarial":
            reversion = rules.yield_reversion * (scenario.rate - self._unshocked)
            self._unshocked += reversion + rules.yield_volatility * yield_draw
        self.real_yield = _within_range(self._unshocked + conditions.yield_shift)
        self.price_index *= prices
        self._year += 1
        return equities / safe - 1

    def shift_yield(self, change: float) -> None:
        self.real_yield = _within_range(self.real_yield + change)


def _within_range(real_yield: float) -> float:
    return min(max(real_yield, _YIELD_RANGE[0]), _YIELD_RANGE[1])


def _lognormal(volatility: float, score: float) -> float:
    """A lognormal factor with a mean of 1, from a standard normal score."""
    return float(np.exp(volatility * score - volatility**2 / 2))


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
