"""What a release stored opens, whole, in every later one. Never write tests/stored again."""

import json
import shutil
import tomllib
from itertools import product
from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, Scenario
from abm.mortality import MortalityModel
from abm.scenario.keys import flatten, merge, plain
from runs import (
    Calibration,
    Channels,
    Hindcast,
    PolicyResults,
    Results,
    StressResults,
    SweepResults,
    run,
    stress,
)
from runs.storing.manifest import Manifest, describe
from runs.studies.policy.reforms import chosen_reforms

STORED = Path(__file__).parent / "stored"


@pytest.fixture(params=["1", "2", "3", "4", "5", "7", "9"])
def stored(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / "stored")


def test_a_scenario_keeps_every_key_and_runs(stored):
    path = stored / "run" / "scenario.toml"
    scenario, written = Scenario.load(path), tomllib.loads(path.read_text(encoding="utf-8"))
    assert merge(plain(scenario), merge(written, scenario.files)) == plain(scenario)
    assert set(run(scenario).deals["fund"]) <= {"=SUM(A1)", "Café Fund"}


def test_a_model_keeps_every_parameter(stored):
    (path,) = (stored / "run" / "inputs").glob("*.json")
    loaded = json.loads(MortalityModel.load(path).to_json())
    assert json.loads(path.read_text()).items() <= loaded.items()


def test_a_run_keeps_every_cell(stored, longevity, unrendered):
    results = Results.load(stored / "run")
    assert {*results.deals["fund"], *results.funds["fund"]} == {"Café Fund", "=SUM(A1)"}
    for name in ("years", "firms", "deals", "swaps"):
        written = pd.read_csv(stored / "run" / f"{name}.csv").replace("'=SUM(A1)", "=SUM(A1)")
        pd.testing.assert_frame_equal(getattr(results, name)[written.columns], written)
    assert longevity("report", stored / "run").code == 0


def test_a_sweep_keeps_every_cell(stored):
    results = SweepResults.load(stored / "sweep")
    for name in ("runs", "summary"):
        written = pd.read_csv(stored / "sweep" / f"{name}.csv")
        opened = getattr(results, name)
        if name == "summary":  # It gains a row for each outcome that is newer than the folder.
            opened = opened[opened["outcome"].isin(written["outcome"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(opened[written.columns], written)


def test_a_sweep_keeps_the_set_that_another_python_gave_a_run(tmp_path):
    folder = shutil.copytree(STORED / "2" / "sweep", tmp_path / "sweep")
    runs = pd.read_csv(folder / "runs.csv")
    runs.loc[runs["run"] == 0, "parameter_set"] = 3  # Six equal weights put run 0 on an edge.
    runs.to_csv(folder / "runs.csv", index=False)
    assert SweepResults.load(folder).runs["parameter_set"].tolist() == [3, 0, 3, 0]
    runs.to_csv(folder / "runs.csv", index=False, sep=";")  # As a spreadsheet may save it.
    assert SweepResults.load(folder).runs["parameter_set"].tolist() == [2, 0, 2, 0]
    (folder / "runs.csv").unlink()
    assert SweepResults.load(folder).runs["parameter_set"].tolist() == [2, 0, 2, 0]


@pytest.mark.parametrize("release", ["2", "4", "5", "7", "9"])
def test_a_calibration_keeps_every_set_and_runs(release):
    folder = STORED / release / "calibration"
    calibration = Calibration.load(folder)
    written = pd.read_csv(folder / "parameters.csv")
    pd.testing.assert_frame_equal(calibration.parameters, written)
    assert run(calibration=folder).runs["parameter_set"][0] < len(written)


@pytest.mark.parametrize(
    ("kind", "study", "frames"),
    [
        ("capacity", Channels, {"channels": "channels", "paths": "paths", "curves": "curves"}),
        ("policy", PolicyResults, {"policy": "policy", "answers": "answers"}),
        ("stress", StressResults, {"firms": "stress", "funds": "funds"}),
    ],
)
@pytest.mark.parametrize("release", ["5", "7", "9"])
def test_a_study_keeps_every_cell(kind, study, frames, release, longevity, tmp_path, unrendered):
    folder = shutil.copytree(STORED / release / kind, tmp_path / kind)
    later = {name: name for name in ("reforms", "responses", "unsettled", "pairs", "growth")}
    later["dear_notes"] = "dear-notes"
    frames = frames | {
        name: file for name, file in later.items() if (folder / f"{file}.csv").exists()
    }
    opened = study.load(folder)
    for frame, file in frames.items():
        pd.testing.assert_frame_equal(getattr(opened, frame), pd.read_csv(folder / f"{file}.csv"))
    assert longevity("report", folder).code == 0


def test_a_study_from_before_the_social_cost_has_the_answers_that_it_had(said):
    study = PolicyResults.load(STORED / "5" / "policy")
    written = pd.read_csv(STORED / "5" / "policy" / "answers.csv")
    assert (study.social_cost, study.eta_total) == (None, written["value"][2])
    assert "total gain" in said(study).lower()


def test_a_hindcast_keeps_every_cell(longevity, tmp_path, unrendered):
    folder = shutil.copytree(STORED / "9" / "hindcast", tmp_path / "hindcast")
    opened = Hindcast.load(folder)
    for frame, table in Hindcast._TABLES.items():
        pd.testing.assert_frame_equal(getattr(opened, frame), pd.read_csv(folder / table.file))
    assert longevity("report", folder).code == 0


def test_a_file_of_reforms_is_still_an_input():
    folder = STORED / "7"
    reforms = chosen_reforms(folder / "reforms.toml", Scenario(), 1.12)
    assert set(reforms) < set(PolicyResults.load(folder / "policy").reforms["reform"])


def test_a_scenario_of_format_1_without_risk_transfer_gives_the_tables_that_it_gave():
    folder = STORED / "format-1-tables"
    results = run(folder / "scenario.toml")
    for name in ("years", "firms"):
        written = pd.read_csv(folder / f"{name}.csv")
        found = getattr(results, name)[written.columns]
        pd.testing.assert_frame_equal(found, written, rtol=1e-7, atol=1e-9, check_dtype=False)


def test_a_later_format_asks_for_an_upgrade(stored):
    (stored / "run" / "manifest.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="upgrade"):
        Results.load(stored / "run")


LAST_OF_0_1 = STORED / "6"


@pytest.mark.parametrize(
    ("release", "kind"),
    [
        *product("68", ["comparison", "hindcast", "reproduction", "sensitivity"]),
        ("9", "comparison"),
    ],
)
def test_a_folder_that_has_no_loader_is_still_known_with_its_tables(kind, release):
    folder = STORED / release / kind
    manifest = Manifest.read(folder)
    tables = {path.name: describe(path.read_bytes()) for path in folder.glob("*.csv")}
    assert manifest.kind == kind
    assert tables
    assert tables == {name: manifest.files[name] for name in tables}


def test_a_fitted_model_with_its_history_and_a_stress_file_are_still_inputs():
    fit = LAST_OF_0_1 / "fit"
    mortality = {"file": fit / "model.json", "history": fit / "history.csv", "start_year": 2020}
    scenario = Scenario(years=1, funds={"count": 30}, mortality=mortality)
    stored = StressResults.load(LAST_OF_0_1 / "stress")
    assert stress(scenario, LAST_OF_0_1 / "crunch.toml").stresses == stored.stresses
    for name in ("defaults", "reverse"):
        written = pd.read_csv(LAST_OF_0_1 / "stress" / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(stored, name), written)


def test_added_firms_and_a_users_columns_keep_every_cell(longevity, tmp_path, unrendered):
    folder = shutil.copytree(STORED / "8", tmp_path / "stored")
    results, swept = Results.load(folder / "run"), SweepResults.load(folder / "sweep")
    for opened, file in [
        (results.years, "run/years.csv"),
        (results.added_funds, "run/added-funds.csv"),
        (swept.runs, "sweep/runs.csv"),
        (swept.summary, "sweep/summary.csv"),
        (Channels.load(folder / "capacity").note_kinds, "capacity/note-kinds.csv"),
    ]:
        written = pd.read_csv(folder / file)
        if opened is swept.summary:
            opened = opened[opened["outcome"].isin(written["outcome"])].reset_index(drop=True)
        pd.testing.assert_frame_equal(opened[written.columns], written)
    for kind in ("run", "sweep", "capacity"):
        assert longevity("report", folder / kind).code == 0


@pytest.mark.parametrize("release", ["1", "2", "3", "5", "7", "9"])
def test_a_formats_preset_still_gives_the_keys_that_its_release_wrote(release):
    """A sweep's scenario changed only its size, so every other key is its preset's."""
    written = tomllib.loads((STORED / release / "sweep" / "scenario.toml").read_text("utf-8"))
    preset = Scenario(format=written["format"], preset=written["preset"])
    changed = {key for key, value in flatten(written).items() if preset.get(key) != value}
    assert all(key.endswith(("runs", "years", "count", "informed")) for key in changed)
