import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from markets.solvers import Beta, Pooled, Sampled, TruncatedNormal, Uniform, solve_auction

LAW = Uniform(0.6, 0.8)


@pytest.mark.parametrize(
    ("changes", "price", "threshold", "discount", "limit"),
    [
        ({"capital": 0}, 0.78887302, 0.71715729, 0.916667, "solvency"),
        ({"capital": 0.04}, 0.78631226, 0.75119296, 0.959231, "solvency"),
        ({"capital": 0.08}, 0.77926257, 0.77926257, 1, "profit"),
        ({"capital": 0, "beta": 0.75}, 0.80666667, 0.73333333, 0.916667, "solvency"),
        ({"capital": 0.5, "eta": 1.2}, 0.84, 0.8, 1, "high"),
        (
            {"capital": 0.01, "rule": "worst_case"},
            0.78759439,
            0.74166386,
            1 / (1 + 0.04593053 / 0.81583025),
            "solvency",
        ),
        ({"capital": 0, "rule": "portfolio"}, 0.77926257, 0.77926257, 1, "profit"),
        ({"capital": -1}, 0.77, 0.6, 1 / (1 + 0.17 / 0.66), "low"),
    ],
)
def test_reference_values(changes, price, threshold, discount, limit):
    auction = solve_auction(LAW, **{"eta": 1.1, "beta": 0.5, **changes})
    assert (auction.price, auction.threshold) == pytest.approx((price, threshold), abs=5e-9)
    assert auction.discount == pytest.approx(discount, abs=5e-7)
    assert auction.limit == limit


@pytest.mark.parametrize(
    ("size", "price"), [(2, 0.782692), (5, 0.777915), (20, 0.773929), (100, 0.771754)]
)
def test_pooling_lowers_the_price(size, price):
    auction = solve_auction(Pooled(LAW, size), eta=1.1, beta=0.5, capital=0)
    assert auction.price == pytest.approx(price, abs=5e-7)


def brute_force(twin, eta, beta, capital, rule):
    """Try every threshold on a fine grid, with the integrals as plain sums."""
    x = np.linspace(*twin.support(), 40_001)
    cdf = twin.cdf(x)
    partial = np.concatenate([[0], np.cumsum(np.diff(cdf) * (x[1:] + x[:-1]) / 2)])
    price = eta * (partial[-1] - beta * partial) / (1 - beta * cdf)
    solvency = {
        "deal": capital + price - eta * x,
        "worst_case": capital + beta * cdf * (price - eta * x),
        "portfolio": capital + beta * (cdf * price - eta * partial),
    }[rule]
    best = max(np.flatnonzero((price >= x) & (solvency >= 0)), default=0)
    return price[best : best + 2], x[best : best + 2]


@given(
    family=st.sampled_from(["uniform", "beta", "normal"]),
    low=st.floats(0.3, 1),
    width=st.floats(0.01, 0.5),
    eta=st.floats(1.001, 1.5),
    beta=st.sampled_from([1e-9, 1e-3, 0.999]) | st.floats(0.01, 0.99),
    capital=st.sampled_from([0, -2, 5]) | st.floats(1e-6, 0.1),
    rule=st.sampled_from(["deal", "worst_case", "portfolio"]),
)
def test_agrees_with_brute_force(family, low, width, eta, beta, capital, rule):
    high = low + width
    law, twin = {
        "uniform": (Uniform(low, high), stats.uniform(low, width)),
        "beta": (Beta(low, high, 2, 3), stats.beta(2, 3, low, width)),
        "normal": (
            TruncatedNormal(low, high, width / 4),
            stats.truncnorm(-2, 2, low + width / 2, width / 4),
        ),
    }[family]
    auction = solve_auction(law, eta=eta, beta=beta, capital=capital, rule=rule)
    prices, thresholds = brute_force(twin, eta, beta, capital, rule)
    assert thresholds[0] - 1e-7 <= auction.threshold <= thresholds[-1] + 1e-7
    assert prices.min() - 1e-6 <= auction.price <= prices.max() + 1e-6
    assert eta * law.mean - 1e-9 <= auction.price <= eta * high


@given(
    eta=st.floats(1.001, 1.5),
    beta=st.sampled_from([0, 1e-12, 1 - 1e-6]) | st.floats(0.01, 0.99),
    capital=st.just(0) | st.floats(1e-9, 0.1),
    rule=st.sampled_from(["deal", "worst_case", "portfolio"]),
)
@example(eta=1.12, beta=1 - 1e-6, capital=0, rule="portfolio")
def test_the_closed_form_agrees_with_the_general_search(eta, beta, capital, rule):
    closed, searched = (
        solve_auction(law, eta=eta, beta=beta, capital=capital, rule=rule)
        for law in (LAW, Beta(0.6, 0.8, 1, 1))
    )
    assert closed.threshold == pytest.approx(searched.threshold, abs=1e-9)
    assert closed.limit == searched.limit


def test_a_large_sample_stands_in_for_its_law():
    sample = Sampled(np.random.default_rng(1).uniform(0.6, 0.8, 200_000))
    auction = solve_auction(sample, eta=1.1, beta=0.5, capital=0)
    assert auction.price == pytest.approx(0.78887302, abs=5e-4)
