import numpy as np
import pytest

from abm.mortality import expected_survival, shipped_model
from markets.solvers import Cohort, solve_contract

SURVIVAL = np.exp(-0.012 * 1.105 ** np.arange(35))
COHORT = Cohort(SURVIVAL)
AVERSIONS = {"buyer_aversion": 0.1, "seller_aversion": 0.3}


def simulate(kind, loading, prior, hedge, paths=200_000):
    """Both sides' final wealth, from the surplus equations (2.2) and (2.3)."""
    rng = np.random.default_rng(0)
    alive, buyer, seller = np.full(paths, 10_000), 0, 0
    for year, chance in enumerate(SURVIVAL):
        expected = 10_000 * SURVIVAL[: year + 1].prod() if kind == "static" else alive * chance
        alive = rng.binomial(alive, chance**prior)
        swap = np.broadcast_to(hedge, 35)[year] * (alive - (1 + loading) * expected)
        buyer, seller = 1.02 * buyer - alive + swap, 1.02 * seller - swap
    return buyer, seller


@pytest.mark.parametrize(("kind", "loading"), [("static", 0.3), ("dynamic", 0.04)])
@pytest.mark.parametrize("prior", [1.0, 0.85])
def test_exact_moments_agree_with_simulation(kind, loading, prior):
    exact = COHORT.respond(kind, loading, prior, **AVERSIONS)
    assert 0.1 < exact.hedge.mean() < 0.99
    sides = ((exact.buyer_mean, exact.buyer_variance), (exact.seller_mean, exact.seller_variance))
    for wealth, (mean, variance) in zip(
        simulate(kind, loading, prior, exact.hedge, 60_000), sides, strict=True
    ):
        assert wealth.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / 60_000))
        assert wealth.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 60_000))


def test_no_later_self_wants_to_change_the_dynamic_hedge():
    """From each year on, enumerate one member's year of death, and vary that year's hedge alone."""
    hedges = COHORT.respond("dynamic", 0.04, **AVERSIONS).hedge
    for start in (0, 10, 25, 34):
        chances, growth = SURVIVAL[start:], 1.02 ** np.arange(34 - start, -1, -1)
        years = np.arange(len(chances))
        lived = np.arange(len(chances) + 1)[:, None]
        weights = np.append(1, np.cumprod(chances)) * np.append(1 - chances, 1)
        trials, utilities = np.linspace(0, 1, 501), []
        for trial in trials:
            plan = np.append(trial, hedges[start + 1 :])
            flows = (plan - 1) * (lived > years) - plan * 1.04 * chances * (lived >= years)
            wealth = flows @ growth
            utilities.append(weights @ wealth - 0.05 * weights @ (wealth - weights @ wealth) ** 2)
        assert trials[np.argmax(utilities)] == pytest.approx(hedges[start], abs=0.002)


@pytest.mark.parametrize(("buyer", "seller"), [(0.3, 0.1), (0.1, 0.3), (0.3, 0.0)])
def test_the_static_hedge_has_a_closed_form(buyer, seller):
    found = solve_contract(COHORT, "static", buyer_aversion=buyer, seller_aversion=seller)
    assert found.hedge == pytest.approx(buyer / (2 * buyer + seller), abs=1e-6)
    assert found.risk_removed == pytest.approx(found.hedge)


@pytest.mark.parametrize("kind", ["static", "dynamic"])
def test_the_loading_is_the_maxmin_over_the_whole_interval(kind):
    rng = np.random.default_rng(1)
    for _ in range(8):
        aversions = dict(zip(AVERSIONS, np.exp(rng.uniform(-3.5, 0, 2)), strict=True))
        found = solve_contract(COHORT, kind, ambiguity=rng.uniform(0, 0.25), **aversions)
        loadings = np.append(np.geomspace(1e-3, 5, 600), found.loading)[:, None]
        priors = np.linspace(*found.lambdas, 41)
        least = COHORT.respond(kind, loadings, priors, **aversions).seller_gain.min(axis=1)
        assert found.seller_gain >= least.max() * (1 - 2e-3) - 1e-6
        assert found.seller_gain == pytest.approx(max(least[-1], 0), rel=2e-3, abs=1e-6)


def test_the_priors_move_life_expectancy_by_the_ambiguity():
    expectancy = [np.sum(np.cumprod(SURVIVAL) ** each) for each in (*COHORT.lambdas(0.2), 1)]
    assert np.divide(expectancy[:2], expectancy[2]) == pytest.approx([1.2, 0.8])


def test_a_dynamic_buyer_can_lose_unless_the_seller_must_let_it_gain():
    free, bound = (
        solve_contract(COHORT, "dynamic", buyer_must_gain=must, **AVERSIONS)
        for must in (False, True)
    )
    assert free.buyer_gain < 0 <= bound.buyer_gain
    assert 0 < bound.seller_gain < free.seller_gain


@pytest.mark.parametrize("kind", ["static", "dynamic"])
@pytest.mark.parametrize("survival", [[1.0, 1.0], [0.9, 0.0, 0.5], [0.5]])
@pytest.mark.parametrize("ambiguity", [0, 0.9])
def test_certain_life_or_death_gives_finite_answers(kind, survival, ambiguity):
    found = solve_contract(Cohort(survival), kind, ambiguity=ambiguity, **AVERSIONS)
    assert np.isfinite([found.loading, found.seller_gain, found.buyer_gain]).all()


def test_the_papers_data_give_the_reference_priors_and_hedges():
    cohort = Cohort(expected_survival(shipped_model("uk-2020")))
    assert cohort.lambdas(0.05) == pytest.approx((0.87, 1.15), abs=0.006)
    assert cohort.lambdas(0.4) == pytest.approx((0.29, 3.08), abs=0.011)
    hedge = solve_contract(cohort, "dynamic", buyer_aversion=0.3, seller_aversion=0.1).hedge
    assert hedge[0] == pytest.approx(0.78, abs=0.02)
    assert hedge[1:32] == (1.0,) * 31
    assert hedge[34] < hedge[33] < hedge[32] < 1


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("kind", "buyer", "seller", "ambiguity", "loading", "gain"),
    [
        ("static", 0.3, 0.1, 0, 0.8300, 91_328),
        ("dynamic", 0.3, 0.1, 0, 0.1137, 32_441),
        ("static", 0.1, 0.3, 0, 0.3873, 14_207),
        ("dynamic", 0.1, 0.3, 0, 0.0362, 8_620),
        ("static", 0.1, 0.3, 0.05, 0.3843, 10_718),
        ("dynamic", 0.1, 0.3, 0.05, 0.0347, 6_448),
        ("static", 0.1, 0.3, 0.15, None, 0),
        ("dynamic", 0.1, 0.3, 0.15, 0.0329, 1_688),
    ],
)
def test_reference_values(longevity, real_data, kind, buyer, seller, ambiguity, loading, gain):
    found = longevity(
        *("solve", "contract", "--kind", kind, "--ambiguity", ambiguity, "--json"),
        *("--buyer-aversion", buyer, "--seller-aversion", seller),
        *("--mortality", real_data / "life-table" / "uk-males-2017-2019.csv"),
    ).json
    assert found["seller_gain"] == pytest.approx(gain, abs=1)
    assert found["status"] == ("trade" if loading else "no_trade")
    assert not loading or found["loading"] == pytest.approx(loading, abs=1e-4)


def test_a_slip_in_the_kind_of_swap_is_not_taken_for_the_other_kind():
    with pytest.raises(ValueError, match="kind must be one of"):
        Cohort([0.9, 0.8]).respond("Static", 0.1, buyer_aversion=0.1, seller_aversion=0.1)
