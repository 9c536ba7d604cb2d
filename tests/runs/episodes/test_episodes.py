import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from matplotlib import image

from abm import InputError, Scenario
from abm.mortality import fit_apci
from runs import Results, run

SMALL = ["--set", "funds.count=200", "--set", "years=4"]
TABLES = ("years.csv", "firms.csv", "deals.csv")


def tables(folder):
    return [(folder / name).read_bytes() for name in TABLES]


def test_run_prints_a_summary_and_writes_the_tables_and_plot(longevity, tmp_path):
    done = longevity("run", *SMALL, "--runs", 3)
    folder = tmp_path / "results" / "uk"
    years = pd.read_csv(folder / "years.csv")
    assert done.code == 0
    assert "3 runs of 2025-2028" in done.out
    assert list(zip(years["run"], years["year"], strict=True)) == [divmod(i, 4) for i in range(12)]
    by_year = pd.read_csv(folder / "deals.csv").groupby(["run", "year"])["size"].sum()
    assert by_year.to_numpy() == pytest.approx(years.query("deals > 0")["volume"].to_numpy())
    assert image.imread(folder / "capacity.png").std() > 0.05


@pytest.mark.usefixtures("unrendered")
def test_json_is_one_object(longevity, tmp_path):
    done = longevity("run", "paper", *SMALL, "--json")
    assert done.json["volume"] == pytest.approx(4 * 0.7)
    assert (tmp_path / done.json["folder"] / "years.csv").exists()


@pytest.mark.usefixtures("undrawn")
def test_a_saved_scenario_replays_after_its_inputs_have_gone(longevity, synthetic, tmp_path):
    fit_apci(synthetic).save(tmp_path / "own.json")
    longevity(
        "run", *SMALL, "--set", "mortality.file=own.json", "--seed", 5, "--runs", 2, "--out", "a"
    )
    (tmp_path / "own.json").unlink()
    shutil.move(tmp_path / "a", tmp_path / "moved")
    assert longevity("run", "moved/scenario.toml", "--out", "b").code == 0
    assert tables(tmp_path / "moved") == tables(tmp_path / "b")


def test_workers_do_not_change_the_results(small):
    one, two = (run(small, runs=3, workers=workers) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.years, two.years, check_exact=True)
    pd.testing.assert_frame_equal(one.deals, two.deals, check_exact=True)


@pytest.mark.parametrize("ready", [0.0, 0.1])
@pytest.mark.usefixtures("unrendered")
def test_saved_results_open_whole(small, tmp_path, ready):
    results = run(small.replace({"funds.ready": ready}), runs=2, out=tmp_path)
    loaded = Results.load(tmp_path)
    assert loaded.scenario == results.scenario
    for name in ("years", "firms", "deals", "swaps"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(results, name), check_exact=True, check_dtype=ready > 0
        )


@pytest.mark.usefixtures("undrawn")
def test_other_results_are_never_overwritten_silently(longevity, tmp_path):
    longevity("run", *SMALL, "--out", "a")
    (tmp_path / "a" / "notes.txt").write_text("mine")
    before = tables(tmp_path / "a")
    refused = longevity("run", *SMALL, "--seed", 1, "--out", "a")
    assert (refused.code, tables(tmp_path / "a")) == (2, before)
    assert "holds other results" in refused.err
    assert longevity("run", *SMALL, "--out", "a").code == 0
    assert longevity("run", *SMALL, "--seed", 1, "--out", "a", "--overwrite").code == 0
    assert tables(tmp_path / "a") != before
    assert (tmp_path / "a" / "notes.txt").read_text() == "mine"


@pytest.mark.usefixtures("undrawn")
def test_the_default_folder_steps_aside(longevity):
    folders = [longevity("run", *SMALL, "--seed", s, "--json").json["folder"] for s in (0, 1, 0)]
    assert [folder[len("results/") :] for folder in folders] == ["uk", "uk-2", "uk"]


def test_a_users_own_file_of_the_same_name_is_kept(small, tmp_path):
    (tmp_path / "scenario.toml").write_text("eta = 1.2  # mine")
    with pytest.raises(InputError, match="holds other results"):
        run(small, out=tmp_path)


@pytest.mark.usefixtures("undrawn")
def test_scenario_prints_a_file_that_runs(longevity, tmp_path):
    printed = longevity("scenario", "paper").out
    (tmp_path / "mine.toml").write_text(printed, encoding="utf-8")
    assert "# β" in printed
    assert longevity("run", "mine.toml", *SMALL, "--json").json["years"] == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "etta=1.1"], "did you mean eta"),
        (["--set", "eta=0.9"], "eta must be at least"),
        (["--set", "eta=NaN"], "eta must be a finite number"),
        (["--set", "eta"], "KEY=VALUE"),
        (["--set", "mortality.file=gone.json"], "cannot read gone.json"),
        (["gone.toml"], "cannot read gone.toml"),
        (["ukk"], "did you mean uk"),
        (["--runs", 0], "runs must be at least 1"),
        (["--runs", 50_000], "use a sweep"),
        (["--seed", -1], "seed must be at least 0"),
        (["--workers", 0], "workers must be at least 1"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(longevity, tmp_path, arguments, message):
    done = longevity("run", *arguments)
    assert (done.code, done.out, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the command forks only on Linux")
def test_forked_workers_give_the_same_files_and_the_summary_comes_first(longevity, tmp_path):
    command = [sys.executable, "-m", "runs", "run", *SMALL, "--runs", "2", "--out", "forked"]
    cores = os.environ | {"LOKY_MAX_CPU_COUNT": "2"}
    with subprocess.Popen(command, env=cores, stdout=subprocess.PIPE) as process:
        assert b"2 runs of 2025-2028" in process.stdout.readline()
        assert not (tmp_path / "forked" / "report.html").exists()
        process.communicate()
    longevity(*command[3:-1], "serial", "--workers", 1)
    assert tables(tmp_path / "forked") == tables(tmp_path / "serial")
    pages = [(tmp_path / name / "report.html").read_bytes() for name in ("forked", "serial")]
    assert pages[0] == pages[1]


def test_a_scenario_can_be_saved_in_utf_8_and_replaces_no_file_unasked(longevity, tmp_path):
    (tmp_path / "yields.csv").write_text("year,real_yield\n2024,0.01\n")
    command = ("scenario", "--set", "economy.file=yields.csv", "--out", "new/mine.toml")
    assert longevity(*command).code == 0
    assert "£bn".encode() in (tmp_path / "new" / "mine.toml").read_bytes()
    assert Scenario.load("new/mine.toml").files["economy.file"].is_file()
    assert "add --overwrite" in longevity(*command).err
    assert longevity(*command, "--overwrite").code == 0
