"""`solve_tender`, against tenders that are played out on drawn costs."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from longevity_common.errors import InputError
from markets.solvers import solve_tender

PRICE, RANGE, FEE = 1.06, 0.05, 0.00015


def drawn_costs(bidders, tenders=200_000):
    return PRICE + RANGE * np.random.default_rng(bidders).random((tenders, bidders))


def assert_mean_is(sample, expected):
    assert abs(sample.mean() - expected) < 4 * sample.std() / len(sample) ** 0.5 + 1e-12


@pytest.mark.parametrize("bidders", [2, 3, 7])
def test_no_other_quote_does_better(bidders):
    tender = solve_tender(PRICE, cost_range=RANGE, bidders=bidders)
    ranks = np.linspace(0, 1, 101)
    quotes = np.linspace(PRICE - RANGE, PRICE + 2 * RANGE, 3001)
    undercut = np.interp(quotes, tender.quote(PRICE + RANGE * ranks), ranks)
    chances = (1 - undercut) ** (bidders - 1)
    for cost in PRICE + RANGE * np.array([0, 0.1, 0.5, 0.9]):
        best = quotes[((quotes - cost) * chances).argmax()]
        assert tender.quote(cost) == pytest.approx(best, abs=quotes[1] - quotes[0])


@pytest.mark.parametrize(("size", "bidders"), [(0.002, 1), (0.02, 1), (0.04, 2), (0.2, 5), (5, 7)])
def test_the_mean_price_and_the_rent_are_those_of_tenders_played_out(size, bidders):
    tender = solve_tender(
        PRICE, cost_range=RANGE, bidders=7, size=size, quote_cost=FEE, share_left=0.6
    )
    assert tender.bidders == bidders
    costs = drawn_costs(bidders)
    quotes = tender.quote(costs)
    left = np.random.default_rng(0).random(len(costs)) < 0.6
    wins = left & (quotes.argmin(axis=1) == 0)
    assert_mean_is(quotes.min(axis=1), tender.mean_price)
    assert_mean_is(wins * size * (quotes - costs)[:, 0] - FEE, tender.rent)
    ends = quotes.min(), quotes.max()
    assert ends == pytest.approx((tender.lowest_quote, tender.highest_quote), abs=1e-5)


@pytest.mark.parametrize("bidders", [2, 4, 7])
def test_the_mean_price_is_that_of_a_second_price_auction(bidders):
    tender = solve_tender(PRICE, cost_range=RANGE, bidders=bidders)
    assert_mean_is(np.sort(drawn_costs(bidders))[:, 1], tender.mean_price)


@pytest.mark.parametrize("share_left", [0.4, 1.0])
def test_as_many_quote_as_can_expect_to_cover_the_cost_of_it(share_left):
    counts = set()
    for size in np.geomspace(1e-4, 10, 80):
        deal = {"cost_range": RANGE, "size": size, "share_left": share_left}
        covered = [n for n in range(1, 8) if solve_tender(bidders=n, **deal).rent >= FEE]
        tender = solve_tender(bidders=7, quote_cost=FEE, **deal)
        assert tender.bidders == max(covered, default=1)
        assert (tender.surcharge > 0) == (not covered)
        counts.add(tender.bidders)
    assert counts == set(range(1, 8))


def test_a_lone_bidder_adds_just_what_its_rent_lacks_of_the_cost_of_quoting():
    # On £2m its rent is 0.025 a unit, and the quote costs 0.075.
    tender = solve_tender(PRICE, cost_range=RANGE, bidders=7, size=0.002, quote_cost=FEE)
    assert (tender.bidders, tender.surcharge, tender.rent) == pytest.approx((1, 0.05, 0))
    assert [tender.quote(PRICE), tender.quote(1.1), tender.mean_price] == pytest.approx([1.16] * 3)


def test_with_no_costs_everyone_quotes_the_base_price():
    tender = solve_tender(PRICE, cost_range=0, bidders=5)
    assert (tender.bidders, tender.surcharge, tender.rent) == (5, 0, 0)
    assert tender.lowest_quote == tender.mean_price == tender.highest_quote == PRICE


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("price", 0),
        ("price", math.nan),
        ("cost_range", -0.01),
        ("cost_range", math.inf),
        ("bidders", 0),
        ("bidders", 2.5),
        ("size", 0),
        ("quote_cost", -1),
        ("share_left", 0),
        ("share_left", 1.1),
    ],
)
def test_bad_input_is_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} must be"):
        solve_tender(**{"cost_range": RANGE, "bidders": 3, name: value})


def test_the_command_gives_each_option_to_the_solver(longevity):
    keys = {"price": 1.1, "cost_range": 0.08, "bidders": 9, "size": 2.0}
    keys |= {"quote_cost": 0.005, "share_left": 0.5}
    options = [f"--{name.replace('_', '-')}={value}" for name, value in keys.items()]
    printed = longevity("solve", "tender", *options, "--json").json
    assert printed == pytest.approx(asdict(solve_tender(**keys)))
    assert (printed["bidders"], printed["mean_price"]) == pytest.approx((3, 1.14))
    assert "mean_price" in longevity("solve", "tender").out


def test_the_command_exits_with_2_on_bad_input(longevity):
    done = longevity("solve", "tender", "--bidders", 0)
    assert done.code == 2
    assert "bidders must be at least 1" in done.err
