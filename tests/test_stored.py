"""What a release stored opens, whole, in every later one. Never write tests/stored again."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, Scenario
from abm.mortality import MortalityModel
from abm.scenario.keys import merge, plain
from runs import Results, SweepResults, run


@pytest.fixture(params=["1"])
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).parent / "stored" / request.param, tmp_path / "stored")


def test_a_scenario_keeps_every_key_and_runs(stored):
    path = stored / "run" / "scenario.toml"
    scenario, written = Scenario.load(path), tomllib.loads(path.read_text(encoding="utf-8"))
    assert merge(plain(scenario), merge(written, scenario.files)) == plain(scenario)
    assert set(run(scenario).deals["fund"]) <= {"=SUM(A1)", "Café Fund"}


def test_a_model_keeps_every_parameter(stored):
    (path,) = (stored / "run" / "inputs").glob("*.json")
    loaded = json.loads(MortalityModel.load(path).to_json())
    assert json.loads(path.read_text()).items() <= loaded.items()


def test_a_run_keeps_every_cell(stored, longevity):
    results = Results.load(stored / "run")
    assert results.deals["fund"].tolist() == ["Café Fund", "=SUM(A1)"]
    for name in ("years", "firms", "deals", "swaps"):
        written = pd.read_csv(stored / "run" / f"{name}.csv").drop(columns="fund", errors="ignore")
        pd.testing.assert_frame_equal(getattr(results, name)[written.columns], written)
    assert longevity("report", stored / "run").code == 0


def test_a_sweep_keeps_every_cell(stored):
    results = SweepResults.load(stored / "sweep")
    for name in ("runs", "summary"):
        written = pd.read_csv(stored / "sweep" / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(results, name)[written.columns], written)


def test_a_later_format_asks_for_an_upgrade(stored):
    (stored / "run" / "manifest.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="upgrade"):
        Results.load(stored / "run")
