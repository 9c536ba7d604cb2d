import numpy as np
import pytest

from abm import Scenario
from abm.mortality import Projection, shipped_model
from abm.scenario.shocks import Conditions
from abm.world.liabilities import ActuarialLiabilities, StylisedLiabilities
from abm.world.liabilities.annuities import Lives, TrendRisk
from abm.world.streams import Streams

DISCOUNTS = 1.02 ** -np.arange(1, 61)


def annuities(projection):
    rates = np.minimum(projection.central_rates(np.arange(60, 120), np.arange(2020, 2080)), 50)
    paying = (np.arange(60, 120) >= 65) * 1.0
    risk = TrendRisk(projection.shock_sd, projection.trend.rule, 1.0)
    return rates, paying, Lives(rates[None], paying[None]).annuities(0.02, risk)


def test_an_annuity_has_the_mean_and_variance_of_simulated_lives():
    rates, paying, table = annuities(Projection(shipped_model()))
    alive = np.random.default_rng(0).random((100_000, 1)) < np.exp(-np.cumsum(rates))
    values = alive @ (paying * DISCOUNTS)
    assert table.value[0] == pytest.approx(values.mean(), rel=0.004)
    assert table.noise_life[0] == pytest.approx(values.var(), rel=0.015)


@pytest.mark.parametrize("process", ["random_walk", "arima"])
def test_trend_risk_matches_simulated_mortality(process):
    projection = Projection(shipped_model(), process)
    _, paying, table = annuities(projection)
    survival = projection.survival(60, 60, 20_000, np.random.default_rng(0))
    values = np.cumprod(survival, axis=1) @ (paying * DISCOUNTS)
    assert table.trend_life[0] == pytest.approx(values.std(), rel=0.03)


@pytest.mark.parametrize(
    ("form", "keys"),
    [
        (ActuarialLiabilities, {"funds": {"count": 60, "median_members": 10**6, "size_spread": 0}}),
        (StylisedLiabilities, {"preset": "paper", "rate": 0.03, "stylised.noise_bound": 0.005}),
    ],
)
def test_a_scheme_costs_its_hidden_valuation_times_its_public_value(form, keys):
    scenario = Scenario(**keys).replace({"years": 100, "mortality.volatility": 0})
    scenario = scenario.replace({"economy.inflation_volatility": 0, "funds.increase_cap": 0.01})
    liabilities = form(scenario, Streams(0, 0))
    liabilities.admit()
    opening, cost = liabilities.table.value, 0
    for year in range(1, 101):
        liabilities.advance(Conditions(), prices=1.03)
        cost += liabilities.table.paid / (1 + liabilities.rate) ** year
    assert np.ptp(liabilities.hidden) > 0.08
    assert cost / opening == pytest.approx(liabilities.hidden, abs=0.005)


def test_fund_sizes_are_as_skewed_as_the_purple_book_reports():
    values = ActuarialLiabilities(Scenario(), Streams(0, 0)).table.value
    shares = np.cumsum(np.sort(values)) / values.sum()
    assert shares[int(0.80 * 4840)] == pytest.approx(0.10, abs=0.02)
    assert 1 - shares[int(0.94 * 4840)] == pytest.approx(0.75, abs=0.02)
