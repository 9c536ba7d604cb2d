"""Calibrating to observations, hindcasts, and runs that take the kept sets."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, Scenario
from abm.columns import COLUMNS, WHEN
from abm.files.shipped import locate
from abm.scenario import KEYS
from runs import Calibration, Results, SweepResults, calibrate, hindcast, run, sweep
from runs.analysis.statistics import summarize
from runs.calibration import scores
from runs.calibration.observed import read_observed
from runs.calibration.sampling import Sampler
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.studies import batch
from runs.studies.sensitivity import plan_sensitivity

pytestmark = pytest.mark.usefixtures("unrendered")

FUNDS = {"count": 300, "size_spread": 0.3, "closed": 1.0, "funded_readiness": 1.0}
# A lone bidder would price out so many funds that the series would say little about `ready`.
FIRMS = {"informed": 1, "uninformed": 4}
SMALL = Scenario(years=3, risk_transfer=False, funds=FUNDS, insurers=FIRMS)
TRUTH = {"funds.ready": 0.12, "funds.funding": 0.85}
# These series hardly depend on the last key.
RANGES = {"funds.ready": (0.01, 0.4), "funds.funding": (0.6, 1.3), "funds.aversion_spread": (0, 1)}


@pytest.fixture(scope="module")
def observed():
    """What the model itself made, in money of the day."""
    years = run(SMALL.replace(TRUTH, seed=99)).years
    years["premium"] *= years["price_index"]
    wide = years.set_index("calendar_year")[["premium", "deals", "buyout_funding"]]
    return wide.rename_axis("year").reset_index().melt("year", var_name="series")


@pytest.fixture(scope="module")
def fitted(observed):
    return calibrate(SMALL, observed, RANGES, samples=192, workers=1)


def test_it_finds_the_parameters_that_made_the_data(fitted):
    summary = fitted.summary.set_index("key")
    for key, truth in TRUTH.items():
        assert summary.loc[key, "q05"] < truth < summary.loc[key, "q95"]
        assert summary.loc[key, "spread"] < 0.4
    assert fitted.parameters["weight"].sum() == pytest.approx(1)
    (warning,) = fitted.warnings
    assert "little or nothing about funds.aversion_spread" in warning


def test_the_weights_undo_the_crowding_of_later_rounds():
    """The nearest points fill a disc, and so must have an even spread over it."""
    sampler, distances = Sampler(2, 400, np.random.default_rng(0)), np.empty(0)
    for _ in range(4):
        sampler.propose(1000, distances)
        distances = np.hypot(*(sampler.points - [0.1, 0.5]).T)
    places, weights = sampler.best(distances)
    grid = np.random.default_rng(1).random((400_000, 2))
    disc = grid[np.hypot(*(grid - [0.1, 0.5]).T) <= distances[places].max()]
    assert len(disc) / len(grid) < 0.06
    assert weights @ sampler.points[places] == pytest.approx(disc.mean(axis=0), abs=0.008)
    assert weights @ distances[places] == pytest.approx(
        np.hypot(*(disc - [0.1, 0.5]).T).mean(), rel=0.04
    )


def test_later_observations_change_no_kept_set(observed):
    changed = observed.assign(value=observed["value"] * np.where(observed["year"] > 2026, 3, 1))
    first, second = (
        calibrate(SMALL, data, RANGES, until=2026, samples=32, workers=1)
        for data in (observed, changed)
    )
    pd.testing.assert_frame_equal(first.tried, second.tried, check_exact=True)
    pd.testing.assert_frame_equal(first.parameters, second.parameters, check_exact=True)
    pd.testing.assert_frame_equal(first.fit, second.fit, check_exact=True)
    assert first.fit["year"].max() == 2026


def test_it_warns_where_nothing_fits_and_where_values_crowd_an_end(observed):
    found = calibrate(SMALL, observed, {"funds.funding": (0.1, 0.3)}, samples=48, workers=1)
    text = " ".join(found.warnings)
    assert "Nothing fits" in text
    assert "does not fit buyout_funding" in text
    assert "funds.funding crowd the end of its range: the top, 0.3" in text


@pytest.mark.slow
@pytest.mark.usefixtures("unrendered")
def test_the_command_goes_on_after_a_break_and_its_folder_serves_a_run(
    longevity, observed, tmp_path, monkeypatch
):
    (tmp_path / "s.toml").write_text(SMALL.to_toml(), encoding="utf-8")
    observed.to_csv("seen.csv", index=False)
    command = ["calibrate", "s.toml", "--observed", "seen.csv", "--vary", "funds.ready=0.01:0.4"]
    command += ["--samples", 32, "--until", 2026, "--workers", 1, "--out", "fit", "--json"]
    assert longevity(*command).json["kept"] == 12
    whole = Calibration.load("fit")
    (tmp_path / "fit/rounds/2/years.parquet").unlink()
    (tmp_path / "fit/parameters.csv").unlink()
    played, play = [], batch._play
    monkeypatch.setattr(batch, "_play", lambda job: played.append(job) or play(job))
    assert longevity(*command).code == 0
    assert len(played) == 16 + 20  # The second round, and the kept sets' fans.
    pd.testing.assert_frame_equal(Calibration.load("fit").parameters, whole.parameters)
    assert longevity("report", "fit").code == 0
    shown = longevity(*command[:-1]).out + (tmp_path / "fit/report.html").read_text("utf-8")
    assert "Observations held out</span><b>3</b>" in shown
    assert "Held out<" not in shown

    assert longevity("run", "--calibration", "fit", "--runs", 2, "--out", "a").code == 0
    assert "doubt about the calibrated parameters" in (tmp_path / "a/report.html").read_text(
        encoding="utf-8"
    )
    results = Results.load("a")
    again = run("a/scenario.toml", calibration="a/calibration")
    pd.testing.assert_frame_equal(results.years, again.years)
    taken = whole.parameters["funds.ready"][results.runs["parameter_set"][1]]
    alone = run(results.scenario.replace({"funds.ready": taken})).years
    assert (
        alone.query("run == 1")["volume"].tolist()
        == again.years.query("run == 1")["volume"].tolist()
    )

    printed = longevity(
        "hindcast", "--calibration", "fit", "--runs", 4, "--out", "h", "--json"
    ).json
    table = pd.read_csv("h/hindcast.csv")
    assert list(table) == ["year", "series", "low", "median", "high", "observed"]
    last = table.query("series == 'premium' and year == 2027").iloc[0]
    assert printed["scores"]["model"] == pytest.approx(
        abs(np.log(last["median"] / last["observed"]))
    )


@pytest.mark.usefixtures("unrendered")
def test_a_run_takes_the_same_set_in_every_setting_and_your_keys_win(fitted, tmp_path):
    vary = {"notes.term": [1, 2], "funds.funding": [0.9]}
    with pytest.warns(InputWarning, match="values of funds.funding override"):
        sweep(vary=vary, calibration=fitted, runs=4, workers=1, out=tmp_path)
    results = SweepResults.load(tmp_path)
    volumes = results.runs.pivot(index="run", columns="setting", values="volume")
    assert volumes[0].equals(volumes[1])
    assert results.runs["parameter_set"].nunique() > 2
    opening = results.years.query("year == 0")["buyout_funding"]
    assert opening.std() < 0.02


def test_runs_take_the_sets_in_line_with_their_weights():
    sets = ParameterSets(("eta",), ((1.1,), (1.2,), (1.3,)), (0.5, 0.0, 1.5))
    assert np.bincount(sets.places(range(100))).tolist() == pytest.approx([25, 0, 75], abs=1)


def test_an_interval_covers_the_effect_under_the_true_set():
    """Each set has an effect of its own, and one more from the same law is the truth."""
    rng, hits, plain_hits = np.random.default_rng(0), [], []
    for _ in range(6):
        effects, sets = rng.normal(5, 2, 30), np.arange(120) % 30
        runs = pd.DataFrame(0.0, index=range(240), columns=["volume"])
        runs["setting"], runs["run"] = np.repeat([0, 1], 120), np.tile(np.arange(120), 2)
        runs.loc[120:, "volume"] = effects[sets] + rng.normal(0, 4, 120)
        truths = rng.normal(5, 2, 200)
        for found, table in (
            (hits, runs.assign(parameter_set=np.tile(sets, 2))),
            (plain_hits, runs),
        ):
            row = summarize(table, 0, ["volume"]).query("setting == 1").iloc[0]
            found.append(
                np.mean((row["difference_low"] < truths) & (truths < row["difference_high"]))
            )
    assert np.mean(hits) == pytest.approx(0.95, abs=0.06)
    assert np.mean(plain_hits) < 0.45


def test_the_simple_forecasts_score_what_they_should_on_the_record():
    seen = read_observed("shipped:uk", Scenario(preset="uk-2007")).query("series == 'premium'")
    table = seen.rename(columns={"value": "observed"}).assign(median=seen["value"] * np.e)
    found = scores.score(scores.forecasts(table, 2016, "premium"))
    expected = {"model": 1, "no_change": 1.20, "straight_line": 0.73, "exponential": 0.38}
    assert found == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("name", ["uk-2016", "uk-2025"])
def test_a_shipped_calibration_is_of_the_preset_and_the_record(name):
    shipped = Calibration.load(f"shipped:{name}")
    calibrated = {key: shipped.scenario.get(key) for key in shipped.design.ranges}
    assert shipped.scenario == Scenario(preset="uk-2007", runs=2).replace(calibrated)
    assert shipped.design.until == int(name[-4:])
    assert shipped.observed.equals(
        read_observed(locate("shipped:uk", "observed"), shipped.scenario)
    )


def test_the_hindcast_is_in_money_of_the_day():
    found = hindcast(runs=1).table.set_index(["series", "year"])
    fitted = Calibration.load("shipped:uk-2016")
    years = run(fitted.scenario.replace(years=19, runs=1), calibration=fitted).years
    assert (
        found.loc["premium", "median"].tolist()
        == (years["premium"] * years["price_index"]).tolist()
    )
    assert found.loc["cover", "median"].tolist() == years["cover"].tolist()
    assert found.loc[("premium", 2019), "observed"] == 43.8


def test_money_is_what_grows_with_the_unit():
    money = [name for name, key in KEYS.items() if key.unit.style == "money"]
    scenario = Scenario(years=3, funds={"count": 300})
    doubled = scenario.replace({key: 2 * scenario.get(key) for key in money})
    one, two = run(scenario).years, run(doubled).years
    for series in COLUMNS.keys() - WHEN:
        expected = one[series] * (2 if COLUMNS[series].is_money else 1)
        assert two[series].to_numpy() == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)


LONG = "year,series,value,error\n2025,premium,40,10%\n2026,premium,45.5,\n2025,Cover,190%,\n"


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "Year;Premium;Cover (%)\n2025;40;190\n2026;45,5;\n",
        "series,2025,2026\npremium,40,45.5\ncover,1.9,\n",
    ],
)
def test_observations_may_be_long_or_wide_and_in_a_workbook(tmp_path, text):
    (tmp_path / "o.csv").write_text(text)
    pd.read_csv(tmp_path / "o.csv", sep=text[4] if "Year" in text else ",").to_excel(
        tmp_path / "o.xlsx", index=False
    )
    for name in ("o.csv", "o.xlsx"):
        found = (
            read_observed(tmp_path / name, SMALL)[["year", "series", "value"]].to_numpy().tolist()
        )
        assert found == [[2025, "cover", 1.9], [2025, "premium", 40], [2026, "premium", 45.5]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "2026,premium",
            "2026,premiums",
            "line 3: unknown series 'premiums': did you mean premium",
        ),
        (
            "2026",
            "2031",
            "line 3: the year 2031 is outside the episode, which runs from 2025 to 2027",
        ),
        ("2026", "2025", "line 3: a repeated row: premium in 2025 is also on line 2"),
        ("190%", "190", "line 4: cover cannot be 190. For 190%, write"),
        ("10%", "10", "line 2: the error cannot be 10"),
    ],
)
def test_a_faulty_observation_is_named(tmp_path, old, new, message):
    (tmp_path / "o.csv").write_text(LONG.replace(old, new))
    with pytest.raises(InputError, match=message):
        read_observed(tmp_path / "o.csv", SMALL)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"funds.redy": (0, 1)}}, "did you mean funds.ready"),
        ({"vary": {"funds.ready": "0.3"}}, "LOW:HIGH"),
        ({"vary": {"funds.ready": (0, 2)}}, "at most 1"),
        ({"vary": {"insurers.informed": (1, 2.5)}}, "whole number"),
        ({"vary": {"valuations.low": (0.9, 1), "valuations.high": (0.99, 1.05)}}, "clash"),
        ({"vary": {"shocks.pandemic_year": (0, 1)}}, "while shocks.pandemic is 0"),
        ({"until": 2020}, "nothing is observed until 2020"),
        ({"samples": 10**6}, "samples must be at most"),
    ],
)
def test_a_faulty_design_is_refused(observed, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(SMALL, observed, **{"vary": RANGES} | options)


@pytest.mark.parametrize(("year", "vary"), [(5, {}), (1, {"shocks.pandemic_year": (0, 2)})])
def test_a_shock_after_the_fitted_years_is_refused_at_once(observed, monkeypatch, year, vary):
    monkeypatch.setattr(batch, "_play", None)
    scenario = SMALL.replace({"years": 9, "shocks.pandemic_year": year})
    with pytest.raises(InputError, match="the last observation that is fitted is of 2026"):
        calibrate(scenario, observed, {"shocks.pandemic": (0, 1)} | vary, until=2026)


def test_fresh_runs_show_what_the_searchs_luckiest_hide():
    observed = pd.DataFrame({"year": [2025, 2026, 2027], "premium": 100.0})
    scenario = Scenario(years=3, risk_transfer=False, funds={"count": 300}, insurers=FIRMS)
    found = calibrate(scenario, observed, {"funds.ready": (0.01, 0.05)}, samples=64, workers=1)
    assert found.tried["distance"].min() < 2
    assert found.warnings[0].startswith("The model does not fit premium")


def test_each_whole_number_in_a_range_is_as_likely(observed):
    scenario, seen = SMALL.replace(years=1), observed.query("year == 2025")
    tried = calibrate(scenario, seen, {"insurers.informed": (1, 3)}, samples=30, workers=1).tried
    assert tried["insurers.informed"].value_counts().between(9, 11).all()
    plan = plan_sensitivity(EpisodeSetup.gather(SMALL), {"insurers.informed": "1:3"}, None, 64)
    shares = pd.DataFrame(plan.settings)["insurers.informed"].value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx({1: 1 / 3, 2: 1 / 3, 3: 1 / 3}, abs=0.02)


def test_a_hindcast_needs_the_code_that_its_calibration_used(observed):
    def rule(state):
        return 1.1

    found = calibrate(SMALL, observed, RANGES, until=2026, samples=4, eta_rule=rule, workers=1)
    with pytest.raises(InputError, match="used rule"):
        hindcast(found, runs=2)
    assert hindcast(found, runs=2, eta_rule=rule).coverage["held_out"].sum() == 3


def test_uk_2007_has_the_medians_of_the_calibration_to_all_the_years():
    medians = Calibration.load("shipped:uk-2025").summary.set_index("key")["q50"]
    preset = Scenario(preset="uk-2007")
    assert [preset.get(key) for key in medians.index] == pytest.approx(medians.tolist(), rel=0.02)
