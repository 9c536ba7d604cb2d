"""The learned trend, real histories, and Lee and Carter's model."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.mortality import (
    MortalityData,
    MortalityModel,
    Projection,
    fit_lee_carter,
    read_mortality,
    shipped_model,
)
from abm.mortality.history import INDEX_AGES, INDEX_WEIGHTS, read_history
from abm.world.liabilities.annuities import Lives, TrendRisk
from runs import Results, run

AHEAD = np.arange(55)


def played(**keys):
    model = LongevityMarket(Scenario(**{"funds.count": 100, "risk_transfer": False} | keys))
    model.run_model()
    return model.history.years.set_index("calendar_year")


@pytest.mark.parametrize("name", ["uk", "uk-lee-carter"])
@pytest.mark.parametrize("process", ["trend", "random_walk", "arima"])
def test_a_years_and_a_lifetimes_variance_are_those_of_simulated_paths(name, process):
    projection = Projection(shipped_model(name), process)
    a, b, fade = projection.trend.rule
    rates, loadings = -np.log(projection.central_survival(65)), projection.loadings(65 + AHEAD)
    surprises = projection.shock_sd * np.random.default_rng(0).standard_normal((55, 20_000))

    def spread(surprises):
        """By the recursion itself, and with no approximation."""
        level = drift = 0.0
        kappas = []
        for surprise in surprises:
            kappas.append(level + fade * drift + surprise)
            level, drift = level + fade * drift + a * surprise, fade * drift + b * surprise
        alive = np.exp(-np.cumsum(rates * np.exp(loadings * np.transpose(kappas)), axis=1))
        return np.std(alive @ (0.99 / 1.02) ** (AHEAD + 1))

    risk = TrendRisk(projection.shock_sd, projection.trend.rule, loadings)
    found = Lives(rates[None], np.ones((1, 55))).annuities(0.02, risk, growth=0.99)
    assert found.trend_life.item() == pytest.approx(spread(surprises), rel=0.02)
    assert found.trend_year.item() == pytest.approx(
        spread(surprises * (AHEAD == 0)[:, None]), rel=0.02
    )
    paths = projection.survival(65, 55, 20_000, np.random.default_rng(1)).cumprod(axis=1)
    assert np.std(paths @ (0.99 / 1.02) ** (AHEAD + 1)) == pytest.approx(
        spread(surprises), rel=0.03
    )


@pytest.mark.filterwarnings("ignore:.*does not change the opening")
def test_a_years_revaluation_in_the_model_has_the_variance_that_it_states():
    keys = {"years": 1, "funds.count": 5, "risk_transfer": False, "funds.increase_cap": 100.0}
    scenario, losses = Scenario(**keys, **{"funds.increase_floor": -1.0}), []
    for index in range(300):
        world = LongevityMarket(scenario, index)._world
        before = world.liabilities.table
        world.advance([])
        after = world.liabilities.table
        loss = (after.value[-1] + after.paid[-1]) / 1.026 - before.value[-1]
        losses.append(loss / before.trend_year[-1])
    assert np.mean(losses) == pytest.approx(0, abs=0.15)
    assert np.std(losses) == pytest.approx(1, abs=0.1)


def test_real_deaths_are_replayed_in_every_run_and_a_pandemic_teaches_nothing():
    first, second = (played(preset="uk-2007", years=18, seed=seed) for seed in (0, 1))
    assert first["life_expectancy"].loc[:2023].equals(second["life_expectancy"].loc[:2023])
    assert first["life_expectancy"][2024] != second["life_expectancy"][2024]
    assert first["life_revision"][[2020, 2021]].tolist() == pytest.approx([0, 0], abs=1e-9)
    assert (first["life_revision"].loc[2015:2018] < 0).all()  # As the CMI's were.
    unlearned = played(preset="uk-2007", years=18, mortality={"history": "", "volatility": 0.0})
    assert unlearned["life_expectancy"][2023] > first["life_expectancy"][2023] + 1.5


@pytest.mark.parametrize("name", ["uk-2006", "uk-lee-carter"])
def test_any_model_meets_the_real_death_rate(name):
    projection = Projection(shipped_model(name))
    kappa = projection.kappa_for(0.035, 2021)
    rates = projection.base_rates(INDEX_AGES, 2021) * np.exp(
        projection.loadings(INDEX_AGES) * kappa
    )
    assert INDEX_WEIGHTS @ rates == pytest.approx(0.035)


def test_an_episode_opens_on_what_an_earlier_one_had_learned():
    keys = {"mortality.file": "shipped:uk", "mortality.volatility": 0.0}
    earlier = played(years=6, **keys, **{"mortality.start_year": 2020})
    assert played(years=1, **keys)["life_expectancy"][2025] == pytest.approx(
        earlier["life_expectancy"][2025]
    )


def test_a_users_model_has_no_history_unless_it_is_named(tmp_path):
    shipped_model().save(tmp_path / "m.json")

    def opening(**mortality):
        return played(years=1, mortality=mortality)["life_expectancy"].item()

    own = tmp_path / "m.json"
    assert opening(file=own) == opening(history="") != opening()
    assert opening(file=own, history="shipped:uk") == opening()


@pytest.mark.usefixtures("undrawn")
@pytest.mark.filterwarnings("ignore:using the ages")
@pytest.mark.parametrize("kind", ["apci", "lee-carter"])
def test_fit_writes_a_history_that_a_run_replays_and_keeps(longevity, hmd_files, synthetic, kind):
    flags = ["--years", "1990-2014", "--exclude", 2017, "--out", "m.json", "--history", "h.csv"]
    found = longevity("fit", *hmd_files, "--model", kind, *flags, "--json").json
    assert found["backtest_band_held"].startswith("trend ")
    history, rates = read_history("h.csv"), synthetic.deaths / synthetic.exposures
    assert [year for year, real in history.items() if not real.tells_trend] == [2017]
    written = np.array([real.death_rate for real in history.values()])
    assert np.ptp(written / (INDEX_WEIGHTS[:30] @ rates)) < 0.06  # The data lack ages 90-95.
    mortality = {"file": "m.json", "history": "h.csv", "start_year": 2015}
    run(Scenario(years=4, funds={"count": 50}, mortality=mortality), runs=2, out="out")
    years = Results.load("out").years
    assert (years.groupby("year")["life_revision"].nunique() == 1).all()
    assert run("out/scenario.toml").years["life_revision"].equals(years["life_revision"])
    assert "not a history" in longevity("fit", *hmd_files, "--history", "m.json").err


def test_a_history_that_cannot_be_right_is_pointed_out():
    def run_on(years, rates):
        history = pd.DataFrame({"year": years, "death_rate": rates})
        run(Scenario(years=1, funds={"count": 10}, mortality={"history": history}))

    with pytest.warns(InputWarning, match="from what the mortality model expects"):
        run_on([2020], [0.01])
    with pytest.warns(InputWarning, match="so it is not used"):
        run_on([2010], [0.035])
    with pytest.raises(InputError, match="must lie between"):
        run_on([2020], [35.0])


@pytest.mark.parametrize("method", ["poisson", "least-squares"])
def test_lee_carter_is_the_best_fit_by_an_independent_method(synthetic, method, tmp_path):
    model = fit_lee_carter(synthetic, method)
    deaths, exposures = synthetic.deaths, synthetic.exposures
    if method == "least-squares":
        logs = np.log(deaths / exposures)
        left, sizes, right = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
        best = logs.mean(axis=1, keepdims=True) + sizes[0] * np.outer(left[:, 0], right[0])
        assert np.log(model.rates()) == pytest.approx(best, abs=1e-7)
    else:
        # With κ given, each age is a Poisson regression of its own.
        kappa = sm.add_constant(np.log(model.rates()).mean(axis=0))
        fits = [
            sm.GLM(d, kappa, sm.families.Poisson(), exposure=e).fit()
            for d, e in zip(deaths, exposures, strict=True)
        ]
        assert model.deviance == pytest.approx(sum(each.deviance for each in fits))
    model.save(tmp_path / "m.json")
    assert MortalityModel.load(tmp_path / "m.json") == model


def test_lee_carter_passes_over_an_excluded_year(synthetic):
    deaths = np.where(synthetic.years == 2000, np.nan, synthetic.deaths)
    model = fit_lee_carter(
        MortalityData(synthetic.ages, synthetic.years, deaths, synthetic.exposures)
    )
    assert model.cells == 30 * 29
    assert model.kappa[10] == pytest.approx((model.kappa[9] + model.kappa[11]) / 2)


@pytest.mark.real_data
def test_lee_carter_gives_the_published_fit(real_data):
    files = (real_data / "wide" / name for name in ("deaths.csv", "exposures.csv"))
    model = fit_lee_carter(read_mortality(*files, ages=(55, 89)))
    assert (round(model.deviance, 2), round(sum(model.slope), 3)) == (11_534.14, -0.664)
