import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg

from abm import InputError, InputWarning, Scenario
from abm.inputs.loading import load_projection
from abm.mortality import (
    MortalityData,
    MortalityModel,
    Projection,
    fit_apci,
    read_mortality,
    shipped_model,
)
from abm.mortality.fit import fit_moving_average


def dense_design(data):
    """The APCI design from dummies, cut down to independent columns."""
    age, year = (grid.ravel() for grid in np.meshgrid(data.ages, data.years, indexing="ij"))
    dummies = [(label[:, None] == np.unique(label)) * 1.0 for label in (age, year, year - age)]
    return linalg.orth(np.hstack([*dummies, dummies[0] * (year - year.mean())[:, None]]))


def log_rates(model):
    return np.log(model.rates())


def test_the_poisson_fit_agrees_with_a_glm(synthetic):
    glm = sm.GLM(
        synthetic.deaths.ravel(),
        dense_design(synthetic),
        family=sm.families.Poisson(),
        exposure=synthetic.exposures.ravel(),
    ).fit()
    model = fit_apci(synthetic)
    assert model.deviance == pytest.approx(glm.deviance, abs=1e-6)
    assert (model.aic, model.bic) == pytest.approx((glm.aic, glm.bic_llf))
    assert (np.exp(log_rates(model)) * synthetic.exposures).ravel() == pytest.approx(glm.mu)


def test_least_squares_is_a_projection_of_the_log_rates(synthetic):
    design = dense_design(synthetic)
    projected = design @ design.T @ np.log(synthetic.deaths / synthetic.exposures).ravel()
    assert log_rates(fit_apci(synthetic, "least-squares")).ravel() == pytest.approx(projected)


def test_five_constraints_identify_the_model(synthetic):
    model = fit_apci(synthetic)
    for effect, degree in ((model.kappa, 1), (model.cohort, 2)):
        assert np.polyfit(np.linspace(-1, 1, len(effect)), effect, degree) == pytest.approx(
            0, abs=1e-8
        )


def steady_but_for_the_young(first_year, first_age, extra):
    """Every age improves by 1.2% a year, and those born after 1965 by `extra` a year of birth."""
    ages, years = np.arange(first_age, 101), np.arange(first_year, 2020)
    late = np.maximum(years - ages[:, None] - 1965, 0)
    rates = np.exp(-4.8 + 0.1 * (ages[:, None] - 65) - 0.012 * (years - 2019) - extra * late)
    return MortalityData(ages, years, 1e5 * rates, np.full(rates.shape, 1e5))


@pytest.mark.filterwarnings("error::abm.InputWarning")
@pytest.mark.parametrize("method", ["poisson", "least-squares"])
@pytest.mark.parametrize(
    ("first_year", "first_age", "extra"), [(1999, 20, 0.03), (1960, 0, 0.04), (1990, 45, -0.03)]
)
def test_young_cohorts_do_not_tilt_the_trend_of_pensioners(first_year, first_age, extra, method):
    model = fit_apci(steady_but_for_the_young(first_year, first_age, extra), method)
    ahead = np.arange(30)
    true = np.exp(-4.8 + 0.1 * ahead - 0.012 * (1 + ahead))
    assert Projection(model).central_rates(65 + ahead, 2020 + ahead) == pytest.approx(true)


def test_all_ages_give_the_life_expectancy_that_pension_ages_do(longevity, cases):
    for ages in ("20-100", "60-100"):
        path = cases / "deaths-young-cohorts-tilt-trend.csv"
        fitted = longevity("fit", path, "--ages", ages, "--backtest", 0, "--json").json
        assert fitted["cohort_life_expectancy_65"] == pytest.approx(24.02, abs=0.01)
        assert fitted["warnings"] == []


def test_data_with_no_pensioners_are_identified_by_all_their_cohorts(synthetic):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        young = fit_apci(replace(synthetic, ages=synthetic.ages - 40))
    assert young.cohort == pytest.approx(fit_apci(synthetic).cohort)


@pytest.mark.parametrize(
    ("curvature", "trend"), [(2e-4, "-0.4%"), (5e-4, r"\+0.8%"), (-3e-4, "-2.4%")]
)
def test_a_projected_trend_that_contradicts_the_data_is_pointed_out(curvature, trend):
    """Curvature moves from κ to the cohort effect, which leaves every fitted rate as it was."""
    model = fit_apci(steady_but_for_the_young(1999, 20, 0))
    age, year, born = np.arange(-40, 41), np.arange(-10, 11), np.arange(-50, 51)
    tilted = model.model_copy(
        update={
            "level": tuple(model.level - curvature * age**2),
            "slope": tuple(model.slope + 2 * curvature * age),
            "kappa": tuple(model.kappa - curvature * year**2),
            "cohort": tuple(model.cohort + curvature * born**2),
        }
    )
    assert tilted.rates() == pytest.approx(model.rates())
    with pytest.warns(InputWarning, match=f"contradicts .* by {trend} a year, against -1.2%"):
        Projection(tilted)


@pytest.mark.parametrize("name", ["uk", "uk-lee-carter", "uk-2006", "uk-2020", "england-wales"])
def test_no_shipped_model_is_doubted_whatever_the_scenario_scales(name):
    assert Projection(shipped_model(name), improvement=0, whole_slope=2).doubt == ""


def test_an_empty_cell_gets_no_weight(synthetic):
    def deviance(deaths, exposure):
        data = replace(synthetic, deaths=synthetic.deaths * 1, exposures=synthetic.exposures * 1)
        data.deaths[5, 7], data.exposures[5, 7] = deaths, exposure
        return fit_apci(data).deviance

    assert deviance(np.nan, 1e9) == deviance(1e9, 0) < fit_apci(synthetic).deviance


def test_the_moving_average_agrees_with_statsmodels():
    shocks = np.random.default_rng(1).normal(0, 0.02, 61)
    steps = shocks[1:] - 0.3 * shocks[:-1]
    with warnings.catch_warnings(action="ignore"):
        theta, variance = sm.tsa.ARIMA(100 * steps, order=(0, 0, 1), trend="n").fit().params
    assert fit_moving_average(steps) == pytest.approx((theta, variance**0.5 / 100), rel=1e-3)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("folder", "years", "ages", "deviance"),
    [
        ("wide", (1961, 2011), (55, 89), 3067.372364),
        ("wide", (1961, 2011), (20, 100), 6887.244871),
        ("uk", (1956, 2019), (20, 100), 14696.248258),
        ("uk", (1956, 2020), (20, 100), 15643.362890),
        ("england-wales", (1956, 2016), (20, 100), 12398.835249),
        ("belgium", (1956, 2018), (20, 100), 6570.907296),
    ],
)
def test_real_deviances(real_data, folder, years, ages, deviance):
    data = read_mortality(*sorted((real_data / folder).iterdir()), years=years, ages=ages)
    assert fit_apci(data).deviance == pytest.approx(deviance, abs=1e-5)


@pytest.mark.real_data
@pytest.mark.parametrize("name", ["uk", "uk-2020", "england-wales"])
def test_shipped_models_are_what_a_fit_gives(real_data, name):
    shipped = shipped_model(name)
    files = sorted((real_data / name.removesuffix("-2020")).iterdir())
    fitted = fit_apci(read_mortality(*files, years=shipped.years), shipped.method)
    assert log_rates(shipped) == pytest.approx(log_rates(fitted), abs=1e-7)
    data = read_mortality(*files, years=shipped.years)
    as_shipped = fit_apci(data, shipped.method, pension_age=0)
    assert as_shipped.cohort == pytest.approx(shipped.cohort, abs=1e-7)


def test_the_default_model_ends_before_the_pandemic_and_keeps_its_credit():
    assert shipped_model().years == (1956, 2019)
    assert "Human Mortality Database" in shipped_model().credit
    assert np.diff(shipped_model("uk-2020").kappa)[-1] == pytest.approx(0.136, abs=5e-4)


@pytest.mark.parametrize("process", ["random_walk", "arima"])
def test_projected_log_rates_have_the_variance_of_their_process(process):
    model = shipped_model()
    projection = Projection(model, process, age_noise=True, volatility=1.5)
    survival = projection.survival(65, 20, 20_000, np.random.default_rng(0))
    steps = 20 * model.walk_sd**2
    if process == "arima":
        steps = model.arima_sd**2 * (1 + 19 * (1 + model.arima_theta) ** 2)
    expected = 1.5**2 * steps + model.age_sd[84 - 20] ** 2
    assert np.log(-np.log(survival[:, -1])).var() == pytest.approx(expected, rel=0.03)


def test_the_table_closes_at_120_along_a_line():
    model = shipped_model()
    still = Projection(model.model_copy(update={"cohort": (0.0,) * 144}), whole_slope=0)
    logs = np.log(still.central_rates(np.arange(101, 121), 2030))
    gradient = np.polyfit(np.arange(70, 101), model.level[50:], 1)[0]
    assert np.diff(logs[:-1]) == pytest.approx(gradient)
    assert logs[-1] == np.inf


@pytest.mark.parametrize("improvement", [0, 2])
def test_improvement_changes_only_the_future(improvement):
    model, years = shipped_model(), np.array([2000, 2019, 2030])
    plain, scaled = (
        Projection(model, improvement=b).central_rates(70, years) for b in (1, improvement)
    )
    expected = (improvement - 1) * model.slope[50] * np.array([0, 0, 11])
    assert np.log(scaled / plain) == pytest.approx(expected)


def test_a_scenarios_improvement_leaves_the_death_rates_of_year_0():
    plain, scaled = (
        load_projection(Scenario(mortality={"improvement": b})).central_rates(70, [2025, 2026])
        for b in (1.0, 2.0)
    )
    assert np.log(scaled / plain) == pytest.approx([0, shipped_model().slope[50]])


def test_the_papers_high_type_scales_the_whole_slope():
    model = shipped_model()
    plain, scaled = (Projection(model, whole_slope=b).central_rates(70, 2030) for b in (1, 1.2))
    assert np.log(scaled / plain) == pytest.approx(0.2 * model.slope[50] * (2030 - 1987.5))


def test_a_saved_model_opens_whole(synthetic, tmp_path):
    model = fit_apci(synthetic)
    model.save(tmp_path / "model.json")
    assert MortalityModel.load(tmp_path / "model.json") == model


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 3}, "upgrade"), ({"kappa": [0, 0, 0]}, "kappa must have"), ({"x": 1}, "x")],
)
def test_a_damaged_model_is_refused(tmp_path, change, message):
    (tmp_path / "m.json").write_text(json.dumps(shipped_model().model_dump() | change))
    with pytest.raises(InputError, match=message):
        MortalityModel.load(tmp_path / "m.json")
