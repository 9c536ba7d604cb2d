"""The real yield, equity returns, inflation, and the pension increases that follow inflation."""

import math
from statistics import NormalDist

import numpy as np

from abm.inputs.loading import load_economy
from abm.scenario import Scenario
from abm.scenario.shocks import Conditions
from abm.world.streams import Streams

# Outside this range, the value of a long annuity would dominate every other amount.
_YIELD_RANGE = (-0.1, 0.3)
_NORMAL = NormalDist()


class Economy:
    """Takes the economy from `economy.file` for the years that it covers, and simulates the rest.

    Yields and returns are real.
    """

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
        """Advance one year, and return the excess return of equities over the opening yield.

        `crisis` is the factor that credit crises apply to equity prices. It is ignored in a year
        for which the file gives the equity return.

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
    """Return a lognormal factor with a mean of 1, given a standard normal draw."""
    return float(np.exp(volatility * score - volatility**2 / 2))


def real_growth(scenario: Scenario, prices: float) -> float:
    """Return the growth factor of a real pension, in a year when prices grow by `prices`.

    Equation (8) of docs/model.md.
    """
    funds = scenario.funds
    return min(max(prices, 1 + funds.increase_floor), 1 + funds.increase_cap) / prices


def expected_growth(scenario: Scenario) -> float:
    """Return the mean of `real_growth` for lognormal prices, or 1 for stylised liabilities."""
    mean, sd = 1 + scenario.economy.inflation, scenario.economy.inflation_volatility
    if scenario.liabilities != "actuarial":
        return 1.0
    if not sd:
        return real_growth(scenario, mean)

    def gain(limit: float, side: int) -> float:
        """Return E[limit / prices − 1] over prices below (`side` 1) or above (−1) the limit."""
        score = math.log(limit / mean) / sd + sd / 2 if limit > 0 else -math.inf
        held = limit / mean * math.exp(sd**2) * _NORMAL.cdf(side * (score + sd))
        return held - _NORMAL.cdf(side * score)

    return (
        1 + gain(1 + scenario.funds.increase_floor, 1) + gain(1 + scenario.funds.increase_cap, -1)
    )
