from dataclasses import astuple
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from markets.solvers import Beta, Uniform, clear_auction, solve_auction

LAWS = st.sampled_from([Uniform(0.95, 1.05), Uniform(0.8, 1.2), Beta(0.9, 1.15, 2, 3)])


@given(law=LAWS, eta=st.floats(1.01, 1.3), beta=st.floats(0.01, 0.99), capital=st.floats(0, 0.05))
def test_equal_firms_act_as_one(law, eta, beta, capital):
    one = solve_auction(law, eta=eta, beta=beta, capital=capital, rule="worst_case")
    three = clear_auction(law, eta=eta, betas=[beta / 3] * 3, capitals=[capital / 3] * 3)
    assert three.price == pytest.approx(one.price, abs=1e-8)
    assert three.thresholds == pytest.approx([one.threshold] * 3, abs=1e-8)
    assert three.markup == pytest.approx(eta)


def brute_force(law, eta, floor, betas, capitals, uninformed_capital, demand):
    """Walk up a grid of prices, trying every threshold for every firm."""
    x = np.linspace(law.low, law.high, 4001)
    cdf, partial = law.cdf(x), law.partial_mean(x)
    for price in np.arange(floor * law.mean, eta * law.high, 2e-4):
        volume = demand(np.array([price]))[0]
        picks = [
            np.flatnonzero((price >= floor * x) & (c + volume * b * cdf * (price - eta * x) >= 0))[
                -1
            ]
            for b, c in zip(betas, capitals, strict=True)
        ]
        left = 1 - betas @ cdf[picks]
        mean = (law.mean - betas @ partial[picks]) / left
        if price >= floor * mean and volume * left * (eta * mean - price) <= uninformed_capital:
            return price
    raise AssertionError("no price clears")


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_brute_force_under_lumpy_demand(seed):
    rng = np.random.default_rng(seed)
    law = Uniform(0.95, 1.05) if seed % 2 else Beta(0.9, 1.15, 2, 3)
    eta = rng.uniform(1.04, 1.2)
    floor = 1 + rng.uniform(0, 0.6) * (eta - 1)
    betas = rng.dirichlet(np.ones(3)) * rng.uniform(0.05, 0.9)
    capitals = rng.exponential(0.2, 3) * rng.integers(0, 2, 3)
    uninformed_capital = rng.choice([1e-6, 0.1, 0.5, 50])
    limits, sizes = rng.uniform(1, 1.25, 12), rng.lognormal(0, 1.5, 12)

    def demand(prices):
        return (limits >= prices[:, None]) @ sizes

    found = clear_auction(
        law,
        eta=eta,
        betas=betas,
        capitals=capitals,
        floor=floor,
        uninformed_capital=uninformed_capital,
        demand=demand,
    )
    expected = brute_force(law, eta, floor, betas, capitals, uninformed_capital, demand)
    assert found.cutoff == pytest.approx(expected, abs=3e-4)
    assert floor - 1e-12 <= found.markup <= eta
    assert found.volume == pytest.approx(sizes[limits >= found.cutoff].sum())


@given(
    law=LAWS,
    beta=st.floats(0, 0.99),
    floor=st.floats(1, 1.09),
    capital=st.floats(0, 0.3),
    uninformed_capital=st.floats(0, 1),
)
def test_the_short_cut_for_ample_capital_finds_what_the_search_does(
    law, beta, floor, capital, uninformed_capital
):
    terms = {
        "eta": 1.1,
        "betas": [beta / 4, 3 * beta / 4],
        "capitals": [capital, capital],
        "floor": floor,
        "uninformed_capital": uninformed_capital,
        "demand": lambda prices: 5 * np.exp(20 * (floor - prices)),
    }
    found = clear_auction(law, **terms)
    with patch("markets.solvers.clearing._with_ample_capital", return_value=None):
        searched = clear_auction(law, **terms)
    assert np.hstack(astuple(found)) == pytest.approx(np.hstack(astuple(searched)), abs=1e-7)


def test_a_seller_too_large_for_the_market_is_rationed_rather_than_the_markup_passing_eta():
    law, terms = Uniform(0.8, 1.2), {"eta": 1.1, "betas": [0.6], "capitals": [0.2]}
    crowded = clear_auction(law, **terms, demand=lambda p: np.full_like(p, 101.0))
    quiet = clear_auction(law, **terms)
    limit = (quiet.price + crowded.price) / 2
    found = clear_auction(law, **terms, demand=lambda p: 1 + 100.0 * (p <= limit))
    assert (found.price, found.volume, found.cutoff) == pytest.approx((quiet.price, 1, limit))


def test_scarce_capital_raises_the_price_from_the_floor_to_eta():
    terms = {"eta": 1.1, "betas": [], "capitals": [], "floor": 1.03}
    markups = [
        clear_auction(Uniform(0.95, 1.05), **terms, uninformed_capital=capital).markup
        for capital in (1, 0.04, 0)
    ]
    assert markups == pytest.approx([1.03, 1.06, 1.1])
