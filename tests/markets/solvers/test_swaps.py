import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from abm.mortality import Projection, shipped_model, simulate_survivors
from longevity_common.errors import InputError
from markets.solvers import Moments, least_share_low, single_options, solve_swap
from markets.solvers.swaps import present_values

LOW = Moments(16_820, 93_091, 396.8)
HIGH = {"a": Moments(17_493, 93_091, 397), "b": Moments(17_497, 127_808, 449)}
PAPER = {"share_low": 0.5, "risk_aversion": 0.05}


def random_games(count):
    rng = np.random.default_rng(3)
    for _ in range(count):
        gap, ratio = np.exp(rng.uniform([-4, -2.5], [1, 1.5]))
        yield Moments(10, 1, 2), Moments(10 + gap, ratio, 3), rng.uniform(0.03, 0.97)


def gain(kind, hedge, fixed):
    return hedge * (kind.mean - fixed) + kind.variance * hedge * (2 - hedge) / 2


def best_menu_by_brute_force(low, high, share_low):
    """Over a grid of hedge rates, the highest premiums that keep all six constraints."""
    z_low, z_high = np.meshgrid(*[np.linspace(0, 1, 401)] * 2)
    value = {
        (i, j): gain(kind, z, made_for.mean)
        for i, kind in enumerate((low, high))
        for j, (z, made_for) in enumerate(((z_low, low), (z_high, high)))
    }
    pay_low, pay_high = value[0, 0], value[1, 1]
    for _ in range(3):
        pay_low = np.minimum(pay_low, pay_high + value[0, 0] - value[0, 1])
        pay_high = np.minimum(pay_high, pay_low + value[1, 1] - value[1, 0])
    feasible = value[0, 0] - pay_low >= value[0, 1] - pay_high - 1e-12
    feasible &= (pay_low >= -1e-12) & (pay_high >= -1e-12)
    return np.where(feasible, share_low * pay_low + (1 - share_low) * pay_high, -np.inf).max()


def slacks(low, high, hedges, fixed):
    own = [gain(low, hedges[0], fixed[0]), gain(high, hedges[1], fixed[1])]
    other = [gain(low, hedges[1], fixed[1]), gain(high, hedges[0], fixed[0])]
    return np.array([*own, own[0] - other[0], own[1] - other[1]])


def test_the_menu_is_the_constrained_optimum_in_every_corner():
    statuses = set()
    for low, high, share_low in random_games(150):
        menu = solve_swap(low, high, share_low=share_low, risk_aversion=1)
        statuses.add(menu.status)
        hedges, loadings = [menu.hedge_low, menu.hedge_high], [menu.loading_low, menu.loading_high]
        fixed = [k.mean + a * k.loading_base for k, a in zip((low, high), loadings, strict=True)]
        assert min(*slacks(low, high, hedges, fixed), *loadings, *hedges) > -1e-12
        assert max(hedges) <= 1
        assert -1e-12 < menu.profit - best_menu_by_brute_force(low, high, share_low) < 3e-3
    assert statuses == {
        "separating", "low_shut_out", "zero_loading", "no_rent", "pooling", "high_shut_out"
    }  # fmt: skip


def test_a_local_optimizer_finds_no_better_menu():
    rng = np.random.default_rng(0)
    for low, high, share_low in random_games(20):
        weights, means = np.array([share_low, 1 - share_low]), np.array([low.mean, high.mean])
        found = [
            optimize.minimize(
                lambda x, w=weights: -w @ (x[:2] * x[2:]),
                start,
                bounds=[(0, 1), (0, 1), (0, 9), (0, 9)],
                constraints={
                    "type": "ineq",
                    "fun": lambda x, t=(low, high), m=means: slacks(*t, x[:2], m + x[2:]),
                },
                tol=1e-11,
            )
            for start in [*rng.random((5, 4)), (1, 1, 0, 0), (0, 1, 1, 0), (1, 0, 0, 1)]
        ]
        best = max(-each.fun for each in found if each.success)
        menu = solve_swap(low, high, share_low=share_low, risk_aversion=1)
        assert menu.profit == pytest.approx(best, abs=1e-6)


def test_the_single_swap_is_the_best_on_a_fine_grid():
    statuses = set()
    for low, high, share_low in random_games(150):
        single = solve_swap(low, high, share_low=share_low, risk_aversion=1, regime="single")
        statuses.add(single.status)
        fixed = share_low * low.mean + (1 - share_low) * high.mean + np.linspace(0, 8, 40_001)
        profit = sum(
            weight * np.clip(1 + (kind.mean - fixed) / kind.variance, 0, 1) * (fixed - kind.mean)
            for weight, kind in ((share_low, low), (1 - share_low, high))
        )
        assert -1e-12 < single.profit - profit.max() < 1e-4
    assert statuses == {"both_types", "low_shut_out", "high_shut_out"}


@pytest.mark.parametrize(
    ("scenario", "regime", "printed"),
    [
        ("a", "menu", (0.856, 1, 6.711, 4.414, 2015.6, 0, 575)),
        ("b", "menu", (0.769, 1, 7.218, 4.132, 2029.5, 0, 1340)),
        ("a", "first_best", (1, 1, 5.86, 5.86, 2327.1, 0, 0)),
        ("b", "first_best", (1, 1, 5.86, 7.11, 2761.2, 0, 0)),
        ("a", "single", (0.428, 0.572, 5.85, 5.85, 1139.3, 426, 762)),
        ("b", "single", (0.36, 0.64, 6.25, 6.25, 1273.1, 302, 1307)),
    ],
)
def test_tables_3_5_and_7(scenario, regime, printed):
    s = solve_swap(LOW, HIGH[scenario], regime=regime, **PAPER)
    ours = (
        s.hedge_low,
        s.hedge_high,
        s.loading_low,
        s.loading_high,
        s.profit,
        s.gain_low,
        s.gain_high,
    )
    assert ours == pytest.approx(printed, rel=3e-3)


@pytest.mark.parametrize(("scenario", "least"), [("a", 0.126), ("b", 0.341)])
def test_the_least_share_of_low_types(scenario, least):
    found = least_share_low(LOW, HIGH[scenario], risk_aversion=0.05)
    assert found == pytest.approx(least, abs=5e-4)
    below, above = (
        solve_swap(LOW, HIGH[scenario], share_low=found + step, risk_aversion=0.05)
        for step in (-1e-6, 1e-6)
    )
    assert (below.status, above.status) == ("low_shut_out", "separating")
    first_best = solve_swap(LOW, HIGH[scenario], regime="first_best", **PAPER)
    assert below.loading_high == pytest.approx(first_best.loading_high)


def test_the_second_option_of_the_single_swap_sells_half_a_hedge():
    both, high_only = single_options(LOW, Moments(20_000, 93_091, 397), **PAPER)
    assert (high_only.hedge_low, high_only.hedge_high) == pytest.approx((0, 0.5))
    assert both.hedge_low > 0


@given(st.floats(0.01, 0.99), st.floats(0.001, 1))
def test_information_never_hurts_the_reinsurer(share_low, risk_aversion):
    first_best, menu = (
        solve_swap(LOW, HIGH["b"], share_low=share_low, risk_aversion=risk_aversion, regime=regime)
        for regime in ("first_best", "menu")
    )
    assert first_best.profit >= menu.profit > 0


def test_moments_from_the_mortality_model_and_the_profits_on_them():
    model, rng = shipped_model("england-wales"), np.random.default_rng(0)
    paths = [
        simulate_survivors(Projection(model, "arima", whole_slope=slope, volatility=shocks), rng)
        for slope, shocks in ((1, 1), (1.2, 1.3))
    ]
    low, high = (Moments.of(each, 0.02) for each in paths)
    assert (low.mean, high.mean) == pytest.approx((16_840, 17_516), rel=3e-4)
    assert (*low[1:], *high[1:]) == pytest.approx((94_891, 400, 130_744, 453), rel=0.025)
    menu = solve_swap(low, high, **PAPER)
    profits = menu.profits(*(present_values(each, 0.02) for each in paths))
    assert np.mean(profits) == pytest.approx(menu.profit)


def test_types_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="high type's mean"):
        solve_swap(HIGH["a"], LOW, **PAPER)
