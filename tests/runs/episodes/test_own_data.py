import csv
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.mortality import MortalityModel, Projection, backtest, diagnostics, fit, fit_apci
from agents import PensionFund
from runs import Results, run

NAMES = ["=SUM(A1)", "<script>alert(1)</script>", "'quoted", "NA", "007", "$x^$ & Søn"]
SCENARIO = """
years = 6
[funds]
file = "data/schemes.csv"
file_scale = 0.001
always_sell = true
[[insurers.firms]]
name = "<script>Life</script>"
capital = 2.0
informed = true
[[insurers.firms]]
name = "@Mutual $^$"
capital = 3.0
payout = 0.0
[[reinsurers.firms]]
name = "+Re"
capital = 1.0
[[investors.firms]]
name = "-Capital"
capital = 1.0
ambiguity = 0.0
"""


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine" / "data").mkdir(parents=True)
    schemes = {"name": NAMES, "members": 5000, "liabilities": [900.0] * 5 + [None], "assets": 950}
    schemes |= {"pensions": [None] * 5 + [50.0], "mean age": 80, "ready": 1}
    pd.DataFrame(schemes).to_csv(tmp_path / "mine" / "data" / "schemes.csv", index=False)
    (tmp_path / "mine" / "market.toml").write_text(SCENARIO)
    return tmp_path / "mine" / "market.toml"


def test_listed_schemes_and_firms_are_the_agents(own):
    model = LongevityMarket(Scenario.load(own))
    funds = [agent for agent in model.agents if isinstance(agent, PensionFund)]
    assert [fund.name for fund in funds] == NAMES
    assert [fund.assets for fund in funds] == pytest.approx([0.95] * 6)
    assert [fund.liabilities for fund in funds[:5]] == pytest.approx([0.9] * 5)
    assert 0.05 * 7 < funds[5].liabilities < 0.05 * 11
    model.run_model()
    firms = model.history.firms.query("kind != 'offshore'").groupby("firm", sort=False)
    assert firms["opening_net_worth"].first().tolist() == [2, 3, 1, 1]
    assert firms["kind"].first().tolist() == ["informed", "uninformed", "reinsurer", "investor"]
    assert firms["dividends"].sum().iloc[1] == 0


def test_names_stay_text_and_the_folder_replays_after_the_inputs_have_gone(own, tmp_path):
    results = run(own, out=tmp_path / "out")
    shutil.rmtree(own.parent)
    for name in ("deals", "firms", "swaps"):
        with (tmp_path / "out" / f"{name}.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        texts = [row[c] for row in rows for c in ("fund", "insurer", "firm", "hedger") if c in row]
        assert texts
        assert not any(text.startswith(tuple("=+-@")) for text in texts)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert page.count("<script") == page.count("</script") == 1  # The picture's player
    assert "&lt;script&gt;Life" in page
    loaded = Results.load(tmp_path / "out")
    assert sorted(loaded.deals["fund"]) == sorted(NAMES)
    pd.testing.assert_frame_equal(loaded.firms, results.firms)
    pd.testing.assert_frame_equal(run(tmp_path / "out" / "scenario.toml").deals, results.deals)


def test_a_list_in_another_unit_is_pointed_out(own):
    with pytest.warns(InputWarning, match="set funds.file_scale"):
        run(Scenario.load(own).replace({"funds.file_scale": 1.0}))


@pytest.mark.parametrize(
    ("firms", "message"),
    [
        ([{"name": "A", "captial": 1}], "firms.0.captial: did you mean capital"),
        ([{"name": "A"}], "capital is missing"),
        ([{"name": "A", "capital": 1}] * 2, "two firms are called A"),
    ],
)
def test_faulty_firms_are_named(firms, message):
    with pytest.raises(InputError, match=message):
        Scenario(insurers={"firms": firms})


def test_fit_saves_a_model_and_plots_that_a_scenario_can_use(longevity, hmd_files, tmp_path):
    done = longevity("fit", *hmd_files, "--exclude", "2000-2001", "--out", "m.json", "--json")
    assert done.json["cells"] == 28 * 30
    assert done.json["parameters"] == 3 * 30 + 2 * 30 - 1 - 5 - 2
    assert all((tmp_path / name).stat().st_size for name in done.json["saved"])
    assert MortalityModel.load(tmp_path / "m.json").deviance == done.json["deviance"]
    assert longevity("run", "--set", "mortality.file=m.json", "--set", "years=2").code == 0
    assert "is not a fitted model" in longevity("fit", *hmd_files, "--out", hmd_files[0]).err


def test_a_fit_that_does_not_converge_saves_nothing(longevity, hmd_files, tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "MAX_STEPS", 1)
    done = longevity("fit", *hmd_files, "--out", "m.json")
    assert done.code == 2
    assert "did not converge" in done.err
    assert not list(tmp_path.glob("m*"))


def test_an_outlying_last_year_is_pointed_out(synthetic):
    deaths = synthetic.deaths * np.where(synthetic.years == 2019, 1.15, 1)
    with pytest.warns(InputWarning, match="2019 is an outlier"):
        fit_apci(replace(synthetic, deaths=deaths))


def test_a_corner_with_no_deaths_takes_its_neighbours_cohort_effect(synthetic):
    deaths = synthetic.deaths.copy()
    deaths[0, -1] = 0
    model = fit_apci(replace(synthetic, deaths=deaths))
    assert model.cohort[-1] == pytest.approx(model.cohort[-2])
    assert model.cells == deaths.size - 1


def test_residuals_add_up_to_the_deviance(synthetic):
    model = fit_apci(synthetic)
    assert (diagnostics.residuals(model, synthetic) ** 2).sum() == pytest.approx(model.deviance)


def test_a_backtest_passes_on_the_true_model_and_sees_a_break(synthetic):
    assert backtest(synthetic, 8).actual_over_expected == pytest.approx(1, abs=0.06)
    broken = replace(synthetic, deaths=synthetic.deaths * np.where(synthetic.years > 2011, 1.3, 1))
    ratio = backtest(broken, 8).actual_over_expected / backtest(synthetic, 8).actual_over_expected
    assert ratio == pytest.approx(1.3)
    assert backtest(broken, 8).coverage == 0


def test_the_fan_of_life_expectancy_agrees_with_simulation(synthetic):
    model, ages = fit_apci(synthetic), np.arange(65, 90)
    kappas = np.random.default_rng(0).normal(0, model.walk_sd, (20_000, 10)).sum(axis=1)
    rates = Projection(model).central_rates(ages, 2029)[:, None] * np.exp(kappas)
    simulated = np.quantile(diagnostics.life_expectancy(rates), diagnostics.LEVELS)
    assert diagnostics.projected_life_expectancy(model, 10, "random_walk")[:, -1] == pytest.approx(
        simulated, abs=0.01
    )
