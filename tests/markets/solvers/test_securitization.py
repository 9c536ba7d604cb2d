import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from markets.solvers import TruncatedNormal, Uniform, solve_pass_through, solve_tranche
from markets.solvers.securitization import book_strike, collateral_share, normal_note

LAW = Uniform(0.6, 0.8)
NOISE = TruncatedNormal(-0.1, 0.1, math.sqrt(0.03))


def test_pass_through_reference_value():
    payoff = solve_pass_through(LAW, top=0.9, discount=0.92).payoff
    assert payoff == pytest.approx(0.00038095, abs=5e-9)


@pytest.mark.parametrize(
    ("pool", "strike", "payoff"),
    [
        (1, 0.86374, 0.001048),  # Adaptive quadrature gives a strike of 0.8637386.
        (2, 0.8484, 0.002541),
        (10, 0.8238, 0.005412),
        (100, 0.8078, 0.007166),
        (math.inf, 0.8, 0.008),
    ],
)
def test_tranche_reference_values(pool, strike, payoff):
    tranche = solve_tranche(LAW, NOISE, discount=0.92, pool=pool)
    assert tranche.strike == pytest.approx(strike, abs=5e-5)
    assert tranche.payoff == pytest.approx(payoff, abs=5e-7)


def test_ever_larger_pools_approach_the_limit():
    pools = [500, 1000, 1001, 10**5, 10**8]
    payoffs = [solve_tranche(LAW, NOISE, discount=0.92, pool=n).payoff for n in pools]
    assert payoffs == sorted(payoffs)
    assert payoffs[-1] == pytest.approx(0.008, rel=1e-3)


@given(discount=st.sampled_from([0.9999, 1 - 1e-8]) | st.floats(0.55, 0.99), gap=st.floats(0.01, 1))
def test_pass_through_agrees_with_the_integral_done_by_hand(discount, gap):
    power = 2 - 1 / (1 - discount)
    exact = (1 - discount) * gap**2 * ((1 + 0.2 / gap) ** power - 1) / power / 0.2
    payoff = solve_pass_through(LAW, top=0.8 + gap, discount=discount).payoff
    assert payoff == pytest.approx(exact, rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(10))
def test_tranche_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    width, bound, sd = rng.uniform(0.03, 0.3, 3)
    discount = [rng.uniform(0.5, 0.99), 0.999][seed % 2]
    top = 0.8 + bound
    edges = bound * (1 - 2 * np.linspace(1, 0, 2001) ** 2)  # Finest where the option pays.
    errors, density = (edges[1:] + edges[:-1]) / 2, np.diff(stats.norm.cdf(edges, 0, sd))
    valuations = 0.8 - width * np.linspace(1, 0, 300) ** 3

    def payoff(strike):
        note = (
            np.minimum(top - valuations[:, None] - errors, top - strike) @ density / density.sum()
        )
        sold = (note[-1] / note) ** (1 / (1 - discount))
        return (1 - discount) * integrate.trapezoid(note * sold, valuations) / width

    found = solve_tranche(
        Uniform(0.8 - width, 0.8), TruncatedNormal(-bound, bound, sd), discount=discount
    )
    best = max(payoff(strike) for strike in np.linspace(0.8 - width - bound, top - 1e-6, 80))
    assert found.payoff == pytest.approx(payoff(found.strike), rel=2e-3)
    assert payoff(found.strike) >= best * (1 - 1e-3)


def test_nothing_is_issued_at_a_discount_of_one():
    assert solve_pass_through(LAW, top=0.9, discount=1).sold == 0
    assert solve_tranche(LAW, NOISE, discount=1).sold == 0


def test_a_normal_note_agrees_with_simulation():
    outcomes = np.random.default_rng(0).normal(100, 2, 400_000)
    simulated = np.clip(104 - outcomes, 0, 3).mean()
    assert normal_note(100, 2, 101, 104) == pytest.approx(simulated, abs=5e-3)


def test_the_strike_on_a_book_beats_every_other():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000, 0, 1.5)

    def proceeds(strike):
        value, worst = (
            np.clip(104 - mean - draws, 0, 104 - strike).mean() for mean in (100, 100.3)
        )
        return value * (worst / value) ** (1 / 0.03)

    best = max(map(proceeds, np.linspace(100.3, 103.9, 200)))
    assert proceeds(book_strike(100, 100.3, 1.5, 104, 0.97)) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("net_worth", "top", "collateral", "share"),
    [
        (1, 10, "net_worth", 0.1),
        (1, 10, "reserves", 0.5),
        (5, 10, "reserves", 1),
        (0, 7, "reserves", 1),
        (-1, 10, "net_worth", 0),
    ],
)
def test_collateral_limits_an_issue(net_worth, top, collateral, share):
    assert collateral_share(net_worth, top, 8, collateral) == share
