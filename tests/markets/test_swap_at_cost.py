"""`solve_swap_at_cost`, against searches over every swap. Risk aversion is 1 throughout."""

from dataclasses import astuple

import numpy as np
import pytest

from markets.solvers import Moments, solve_swap
from markets.solvers.swaps import solve_swap_at_cost

REGIMES = ["menu", "first_best", "single"]


def random_games(count, sign):
    rng = np.random.default_rng(5)
    for _ in range(count):
        gap, ratio, cost = np.exp(rng.uniform([-4, 0, -4], [1, 1, 1]))
        yield Moments(10, 1, 2), Moments(10 + gap, ratio, 3), rng.uniform(0.03, 0.99), sign * cost


def gain(kind, hedge, fixed):
    return hedge * (kind.mean - fixed) + kind.variance * hedge * (2 - hedge) / 2


def profit(low, high, share_low, cost, hedges, fixed):
    from_low = hedges[0] * (fixed[0] - low.mean - cost)
    return share_low * from_low + (1 - share_low) * hedges[1] * (fixed[1] - high.mean - cost)


def best_menu_by_brute_force(low, high, share_low, cost):
    """Over a grid of hedge rates, the highest premiums that keep all six constraints."""
    z_low, z_high = np.meshgrid(*[np.linspace(0, 1, 301)] * 2, sparse=True)
    own_low, own_high = gain(low, z_low, low.mean), gain(high, z_high, high.mean)
    other_low, other_high = gain(low, z_high, high.mean), gain(high, z_low, low.mean)
    pay_low, pay_high = own_low, own_high
    for _ in range(2):
        pay_low = np.minimum(pay_low, pay_high + own_low - other_low)
        pay_high = np.minimum(pay_high, pay_low + own_high - other_high)
    feasible = own_low - pay_low >= other_low - pay_high - 1e-12
    feasible &= (pay_low >= -1e-12) & (pay_high >= -1e-12)
    profits = share_low * (pay_low - cost * z_low) + (1 - share_low) * (pay_high - cost * z_high)
    return profits[feasible].max()


def terms(swaps):
    return (swaps.hedge_low, swaps.hedge_high), (swaps.fixed_low, swaps.fixed_high)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_menu_is_lawful_and_no_other_earns_more(sign):
    statuses = set()
    for game in random_games(200, sign):
        low, high, share_low, cost = game
        menu = solve_swap_at_cost(low, high, share_low, 1, "menu", cost)
        hedges, fixed = terms(menu)
        for own, kind in enumerate((low, high)):
            gains = [gain(kind, *swap) for swap in zip(hedges, fixed, strict=True)]
            assert gains[own] > max(gains[1 - own], 0) - 1e-12
            assert (menu.gain_low, menu.gain_high)[own] == pytest.approx(gains[own], abs=1e-11)
            assert 0 <= hedges[own] <= 1
            assert fixed[own] >= kind.mean
        assert menu.profit == pytest.approx(profit(*game, hedges, fixed), abs=1e-12)
        assert menu.profit > best_menu_by_brute_force(*game) - 1e-12
        statuses.add(menu.status)
    assert statuses == {"separating", "low_shut_out", "zero_loading"}


@pytest.mark.parametrize("sign", [1, -1])
def test_no_other_single_price_earns_more(sign):
    for game in random_games(200, sign):
        low, high, share_low, cost = game
        single = solve_swap_at_cost(low, high, share_low, 1, "single", cost)
        prices = np.append(np.linspace(6, 17, 11_001), single.fixed_low)
        hedges = [np.clip(1 - (prices - k.mean) / k.variance, 0, 1) for k in (low, high)]
        profits = profit(*game, hedges, (prices, prices))
        assert terms(single)[0] == pytest.approx([each[-1] for each in hedges], abs=1e-12)
        assert (single.profit, profits[-1]) == pytest.approx([profits.max()] * 2, abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_reinsurer_that_knows_the_type_takes_the_largest_surplus_there_is(sign):
    grid = np.linspace(0, 1, 10_001)
    for low, high, share_low, cost in random_games(50, sign):
        best = solve_swap_at_cost(low, high, share_low, 1, "first_best", cost)
        surpluses = [gain(kind, grid, kind.mean + cost).max() for kind in (low, high)]
        assert best.profit == pytest.approx(np.dot([share_low, 1 - share_low], surpluses), abs=1e-8)
        assert best.gain_low == best.gain_high == 0


@pytest.mark.parametrize("regime", REGIMES)
def test_no_cost_gives_solve_swap_and_a_tiny_one_gives_nearly_that(regime):
    for low, high, share_low, _ in random_games(200, 0):
        free = solve_swap(low, high, share_low=share_low, risk_aversion=1, regime=regime)
        assert solve_swap_at_cost(low, high, share_low, 1, regime, 0.0) == free
        for cost in (1e-9, -1e-9):
            near = solve_swap_at_cost(low, high, share_low, 1, regime, cost)
            assert astuple(near)[:5] == pytest.approx(astuple(free)[:5], abs=1e-5)


@pytest.mark.parametrize("regime", REGIMES)
def test_a_rebate_leaves_the_reinsurer_whole_and_each_type_with_its_own_swap(regime):
    limits = set()
    for game in [*random_games(150, 1), *random_games(150, -1)]:
        low, high, _, cost = game
        full, cut = (solve_swap_at_cost(*game[:3], 1, regime, cost, each) for each in (0, 0.3))
        hedges, fixed = (cut.hedge_low, cut.hedge_high), (cut.fixed_low, cut.fixed_high)
        assert hedges == (full.hedge_low, full.hedge_high)
        assert cut.profit == pytest.approx(profit(*game, hedges, fixed), abs=1e-9)
        assert cut.profit > -1e-9
        cuts = np.subtract((full.fixed_low, full.fixed_high), fixed)
        assert (abs(cuts - 0.15) < 0.15 + 1e-9).all()
        if regime == "menu":
            for_low, for_high = zip(hedges, fixed, strict=True)
            assert gain(low, *for_low) >= gain(low, *for_high) - 1e-9
            assert gain(high, *for_high) >= gain(high, *for_low) - 1e-9
        limits.add("breaks even" if cut.profit < 1e-9 else round(cuts[0], 9))
    assert limits - {0} == {"breaks even", 0.3}
