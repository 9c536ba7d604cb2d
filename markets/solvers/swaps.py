"""Longevity swaps under adverse selection (Chen, Li and Schultze).

A hedger of type i that takes the share z of a swap whose fixed leg is worth K gains

    z (D_i − K) + γ V_i z (2 − z) / 2,

where D_i and V_i are the mean and variance of its liability. A swap made for type j has
K = D_j + α B_j, with α its loading.
"""

from dataclasses import dataclass
from itertools import product
from math import sqrt
from typing import Literal, NamedTuple, get_args

import numpy as np

from longevity_common.arrays import Floats
from longevity_common.errors import check, check_choice

Regime = Literal["menu", "first_best", "single"]
Status = Literal[
    "separating",
    "low_shut_out",
    "high_shut_out",
    "zero_loading",
    "no_rent",
    "pooling",
    "first_best",
    "both_types",
]


class Moments(NamedTuple):
    """The mean D, variance V and loading base B of one type's liability, in present value."""

    mean: float
    variance: float
    loading_base: float
    """B, the value of a loading of 1."""

    @classmethod
    def of(cls, survivors: Floats, rate: float) -> "Moments":
        """Estimate the moments from simulated `survivors`, a row a path and a column a year.

        B is the sum of their standard deviations, discounted at the continuous `rate`.
        """
        values = present_values(survivors, rate)
        base = present_values(survivors.std(axis=0, ddof=1), rate)
        return cls(float(values.mean()), float(values.var(ddof=1)), float(base))


def present_values(survivors: Floats, rate: float) -> Floats:
    """Return the value of 1 a year in arrears to each survivor, at a continuous `rate`."""
    check("rate", rate, above=-0.5, at_most=1)
    return survivors @ np.exp(-rate * np.arange(1, survivors.shape[-1] + 1))


@dataclass(frozen=True)
class Swaps:
    """The swap that each type of hedger takes: its hedge rate, loading, gain and fixed leg.

    A type that is shut out has the loading at which it would begin to hedge.
    """

    hedge_low: float
    hedge_high: float
    loading_low: float
    loading_high: float
    profit: float
    """The reinsurer's profit, in expectation over the two types."""
    status: Status
    """Which case holds.

    - `separating`: the high type hedges fully and the low in part (Chen et al.'s Proposition 1).
    - `low_shut_out`, `high_shut_out`: only the other type is served.
    - `zero_loading`: the high type's loading would be negative, and is held at 0.
    - `no_rent`: neither type gains, as can happen when the high type has the lower variance.
    - `pooling`: both take the same swap. `both_types`: both take a part of the single swap.
    - `first_best`: the reinsurer knows the types.
    """
    gain_low: float
    gain_high: float
    fixed_low: float
    fixed_high: float
    """K, the value of the fixed leg of a full hedge."""

    def profits(self, values_low: Floats, values_high: Floats) -> tuple[Floats, Floats]:
        """Return the reinsurer's profit from each type, given its liability's present values."""
        return (
            self.hedge_low * (self.fixed_low - values_low),
            self.hedge_high * (self.fixed_high - values_high),
        )


def solve_swap(
    low: Moments, high: Moments, *, share_low: float, risk_aversion: float, regime: Regime = "menu"
) -> Swaps:
    """Find the swaps that earn the reinsurer most, with hedge rates in [0, 1] and loadings ≥ 0.

    There are three regimes:

        menu        one swap for each type, which each must prefer (Proposition 1)
        first_best  the reinsurer knows the type (Proposition 2)
        single      one loading, at which each type picks its hedge rate (Proposition 3)

    Args:
        low: The liability of the low type, whose members die sooner.
        high: The liability of the high type. Its mean is at least the low type's.
        share_low: ε, the share of hedgers that are of the low type.
        risk_aversion: γ, the hedgers' absolute risk aversion.
        regime: Which of the regimes above applies.

    Returns:
        Each type's swap, the reinsurer's profit, and a `status` that names the case.

    Examples:
        >>> low, high = Moments(16820, 93091, 396.8), Moments(17497, 127808, 449)
        >>> menu = solve_swap(low, high, share_low=0.5, risk_aversion=0.05)
        >>> menu.status, round(menu.hedge_low, 3), menu.hedge_high
        ('separating', 0.768, 1.0)
    """
    check_choice("regime", regime, get_args(Regime))
    return _Game.checked(low, high, share_low, risk_aversion).best(regime)


def solve_swap_at_cost(
    low: Moments,
    high: Moments,
    share_low: float,
    risk_aversion: float,
    regime: Regime,
    cost: float,
    rebate: float = 0.0,
) -> Swaps:
    """Solve as `solve_swap` does, if a full hedge costs the reinsurer `cost` more than the mean.

    The cost may be negative. The high type's variance must be at least the low type's. The fixed
    legs are then cut by up to `rebate`, as far as the reinsurer still breaks even and each type
    still prefers its own swap.
    """
    game = _Game.checked(low, high, share_low, risk_aversion)._replace(cost=cost)
    swaps = game.best(regime)
    return game.rebated(swaps, rebate, screens=regime == "menu") if rebate else swaps


def single_options(
    low: Moments, high: Moments, *, share_low: float, risk_aversion: float
) -> list[Swaps]:
    """Return the best single swap that both types take, and then the best that only one takes.

    The first is left out if no fair price attracts both. `low`, `high`, `share_low` and
    `risk_aversion` are as in `solve_swap`.
    """
    return _Game.checked(low, high, share_low, risk_aversion).single_options()


def least_share_low(low: Moments, high: Moments, *, risk_aversion: float) -> float:
    """Return the least share of low types at which the best menu still serves them.

    These are the paper's conditions (3.7) and (3.8). `low`, `high` and `risk_aversion` are as in
    `solve_swap`.
    """
    burden = high.mean - low.mean + risk_aversion * high.variance
    return max(1 - risk_aversion * low.variance / burden, 0.0)


_Swap = tuple[float, float, float]
"""A hedge rate, a fixed leg and its loading."""


class _Game(NamedTuple):
    """The reinsurer's problem of pricing swaps for a low and a high type of hedger."""

    low: Moments
    high: Moments
    share_low: float
    aversion: float
    cost: float = 0.0

    @classmethod
    def checked(cls, low: Moments, high: Moments, share_low: float, aversion: float) -> "_Game":
        check("share_low", share_low, above=0, below=1)
        check("risk_aversion", aversion, at_least=1e-30, at_most=1e30)
        check("the low type's mean", low.mean, at_least=0, at_most=1e30)
        check("the high type's mean", high.mean, at_least=low.mean, at_most=1e30)
        for moments in (low, high):
            check("variance", moments.variance, at_least=1e-30, at_most=1e60)
            check("loading_base", moments.loading_base, at_least=1e-30)
        return cls(low, high, share_low, aversion)

    def best(self, regime: Regime) -> Swaps:
        if regime == "first_best":
            hedges = self.efficient(self.low), self.efficient(self.high)
            return self.menu(*hedges, "first_best", informed=True)
        offers = self.menus() if regime == "menu" else self.single_options()
        return max(offers, key=lambda offer: offer.profit)

    def rebated(self, swaps: Swaps, rebate: float, *, screens: bool) -> Swaps:
        """Cut the fixed legs by up to `rebate`, as far as the reinsurer's profit allows."""
        low, high, cut_high = swaps.hedge_low, swaps.hedge_high, rebate
        if screens and high:
            # The high type's swap must not become so cheap that the low type would take it.
            slack = max(swaps.gain_low - swaps.gain_high + self.edge(high), 0)
            cut_high = min(rebate, (rebate * low + slack) / high)
        whole = self.share_low * rebate * low + (1 - self.share_low) * cut_high * high
        share = min(max(swaps.profit, 0) / whole, 1) if whole else 0.0

        def cut(kind: Moments, hedge: float, fixed: float, loading: float, by: float) -> _Swap:
            return hedge, fixed - share * by, loading - share * by / kind.loading_base

        return self._outcome(
            cut(self.low, low, swaps.fixed_low, swaps.loading_low, rebate),
            cut(self.high, high, swaps.fixed_high, swaps.loading_high, cut_high),
            swaps.status,
        )

    def efficient(self, kind: Moments) -> float:
        """Return the hedge rate beyond which more cover is worth less than it costs."""
        return min(max(1 - self.cost / (self.aversion * kind.variance), 0.0), 1.0)

    def worth(self, kind: Moments, hedge: float) -> float:
        """Return what the fall in variance at this hedge rate is worth to this type."""
        return self.aversion * kind.variance * hedge * (2 - hedge) / 2

    def edge(self, hedge: float) -> float:
        """Return how much more the high type gains than the low from a swap at this hedge rate."""
        gap = self.high.mean - self.low.mean
        return hedge * gap + self.worth(self.high, hedge) - self.worth(self.low, hedge)

    def menus(self) -> list[Swaps]:
        """List the menus that could be the most profitable.

        Each type must gain at least as much from its own swap as it would from the other's.
        """
        low, high, share_low, aversion, cost = self
        gap, extra_risk = high.mean - low.mean, aversion * (high.variance - low.variance) / 2
        if cost:
            # The profit is quadratic in z_L, so it is greatest at its turning point or at an end.
            most = self.efficient(high)
            curvature = aversion * (low.variance - (1 - share_low) * high.variance)
            turning = 1 - (share_low * cost + (1 - share_low) * gap) / (curvature or 1e-300)
            best = max(min(max(turning, 0.0), most), 0.0, most, key=self.profit_from_low)
            return [self.fair_menu(best, most), self.fair_menu(0.0, most)]
        if self.edge(1) < 0:
            # The low type values cover more, and the profit is monotone or convex in z_H.
            return [self.menu(1.0, 1.0, "pooling"), self.menu(1.0, 0.0, "high_shut_out")]
        hedge = 0.0
        status: Status = "low_shut_out"
        curvature = aversion * (low.variance - (1 - share_low) * high.variance)
        if curvature > (1 - share_low) * gap:
            hedge = 1 - (1 - share_low) * gap / curvature
            status = "separating" if gap else "pooling"
        if extra_risk < 0 and 2 + gap / extra_risk > hedge:
            # Up to this hedge rate the high type gains no more than the low type, so more cover
            # costs no information rent.
            hedge, status = 2 + gap / extra_risk, "no_rent"
        if self.edge(hedge) > self.worth(high, 1):
            return [self.zero_loading(1.0)]
        return [self.menu(hedge, 1.0, status)]

    def profit_from_low(self, hedge: float) -> float:
        """Return what the low type's swap earns, less the rent that it gives the high type."""
        surplus = self.worth(self.low, hedge) - self.cost * hedge
        return self.share_low * surplus - (1 - self.share_low) * self.edge(hedge)

    def fair_menu(self, hedge_low: float, hedge_high: float) -> Swaps:
        """Return the menu with these hedge rates, unless it would need a negative loading.

        If it would, return the best menu in which the high type's loading is 0.
        """
        if self.edge(hedge_low) <= self.worth(self.high, hedge_high):
            return self.menu(hedge_low, hedge_high, "separating" if hedge_low else "low_shut_out")
        # More cover for the high type costs more than it is worth, but makes room for more rent.
        least, most = hedge_high, 1.0
        while most - least > 1e-9:
            left, right = least + (most - least) / 3, most - (most - least) / 3
            if self.zero_loading(left).profit < self.zero_loading(right).profit:
                least = left
            else:
                most = right
        return self.zero_loading(most)

    def zero_loading(self, hedge_high: float) -> Swaps:
        """Return the menu in which the high type pays no loading, and so keeps all the gain."""
        whole = self.worth(self.high, hedge_high)
        extra_risk = self.aversion * (self.high.variance - self.low.variance) / 2
        slope = self.high.mean - self.low.mean + 2 * extra_risk
        hedge = 2 * whole / (slope + sqrt(slope**2 - 4 * extra_risk * whole))  # edge(z) = whole
        return self.menu(hedge, hedge_high, "zero_loading")

    def menu(
        self, hedge_low: float, hedge_high: float, status: Status, *, informed: bool = False
    ) -> Swaps:
        rent_low = rent_high = 0.0
        if not informed:
            rent_low, rent_high = max(-self.edge(hedge_high), 0), max(self.edge(hedge_low), 0)
        return self._outcome(
            self._swap(self.low, hedge_low, rent_low),
            self._swap(self.high, hedge_high, rent_high),
            status,
        )

    def _swap(self, kind: Moments, hedge: float, rent: float) -> _Swap:
        """Return the most expensive swap that leaves this type its information rent."""
        charge = self.aversion * kind.variance
        if hedge:
            charge = max(self.worth(kind, hedge) - rent, 0) / hedge
        return hedge, kind.mean + charge, charge / kind.loading_base

    def single_options(self) -> list[Swaps]:
        """List the best single swaps. Profit is quadratic in K until a hedge rate hits 0 or 1."""
        kinds, weights = (self.low, self.high), (self.share_low, 1 - self.share_low)
        fair = self.share_low * self.low.mean + weights[1] * self.high.mean + self.cost
        exits = [kind.mean + self.aversion * kind.variance for kind in kinds]
        candidates = [fair, self.high.mean, *exits, self.low.mean]
        for states in product(("full", "partial", "out"), repeat=2):
            rise = fall = 0.0
            for state, kind, weight in zip(states, kinds, weights, strict=True):
                steepness = 2 * weight / (self.aversion * kind.variance) * (state == "partial")
                rise += weight * (state != "out") + steepness * (kind.mean + self.cost / 2)
                fall += steepness
            if fall:
                candidates.append(rise / fall)
        prices = [price for price in candidates if price >= fair]
        options = ([p for p in prices if p <= min(exits)], [p for p in prices if p >= min(exits)])
        return [
            max((self._single(price, fair, exits) for price in option), key=lambda s: s.profit)
            for option in options
            if option
        ]

    def _single(self, fixed: float, fair: float, exits: list[float]) -> Swaps:
        hedges = [
            min(max(exit - fixed, 0) / (self.aversion * kind.variance), 1.0)
            for kind, exit in zip(self[:2], exits, strict=True)
        ]
        base = (
            self.share_low * self.low.loading_base + (1 - self.share_low) * self.high.loading_base
        )
        status: Status = "both_types"
        if not all(hedges):
            status = "high_shut_out" if hedges[0] else "low_shut_out"
        low, high = [(hedge, fixed, (fixed - fair) / base) for hedge in hedges]
        return self._outcome(low, high, status)

    def _outcome(self, low: _Swap, high: _Swap, status: Status) -> Swaps:
        (hedge_low, fixed_low, loading_low), (hedge_high, fixed_high, loading_high) = low, high
        cost_low = hedge_low * (fixed_low - self.low.mean)
        cost_high = hedge_high * (fixed_high - self.high.mean)
        gain_low = self.worth(self.low, hedge_low) - cost_low
        gain_high = self.worth(self.high, hedge_high) - cost_high
        # A gain that a constraint holds at 0 is shown as 0, and not as rounding error.
        rounding = 1e-13 * max(fixed_low, fixed_high)
        return Swaps(
            hedge_low=hedge_low,
            hedge_high=hedge_high,
            loading_low=loading_low,
            loading_high=loading_high,
            profit=self.share_low * (cost_low - self.cost * hedge_low)
            + (1 - self.share_low) * (cost_high - self.cost * hedge_high),
            status=status,
            gain_low=gain_low if gain_low > rounding else 0.0,
            gain_high=gain_high if gain_high > rounding else 0.0,
            fixed_low=fixed_low,
            fixed_high=fixed_high,
        )
