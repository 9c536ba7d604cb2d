"""What studies say of damaged files, failed runs, counted chances and empty markets."""

import re
from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, InputWarning, Scenario
from agents import Reinsurer
from runs import StressResults, calibrate, capacity, hindcast, run, stress, sweep
from runs.analysis.statistics import summarize
from runs.report.tables import counts_note
from runs.studies import batch

pytestmark = pytest.mark.usefixtures("undrawn")
TINY = Scenario(years=2, runs=3, funds={"count": 30})
VARY = {"eta": [1.1, 1.2]}


def flip_a_bit(path):
    """In the last digits of a number, where the file still reads."""
    content = bytearray(path.read_bytes())
    content[content.index(pd.read_parquet(path)["price"].to_numpy()[:1].tobytes()) + 5] ^= 1
    path.write_bytes(content)


def test_a_flipped_bit_in_finished_runs_is_found_and_they_are_made_again(tmp_path):
    first = sweep(TINY, VARY, out=tmp_path, workers=1).years
    flip_a_bit(tmp_path / "years.parquet")
    assert not pd.read_parquet(tmp_path / "years.parquet").equals(first)
    with pytest.warns(InputWarning, match="years.parquet has changed since it was written"):
        assert sweep(TINY, VARY, out=tmp_path, workers=1).years.equals(first)


def test_so_is_one_in_a_run_that_was_saved_before_a_break(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(batch.SavedRuns, "gather", lambda self: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sweep(TINY, VARY, out=tmp_path, workers=1)
    flip_a_bit(min(tmp_path.glob("unfinished/*")))
    with pytest.warns(InputWarning, match="has changed since it was written"):
        resumed = sweep(TINY, VARY, out=tmp_path, workers=1).years
    assert resumed.equals(sweep(TINY, VARY, workers=1).years)


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="lists open files through /proc")
def test_no_file_is_open_in_a_folder_when_it_is_renamed(tmp_path, monkeypatch):
    monkeypatch.setattr("runs.studies.stored_years._BYTES_IN_MEMORY", 1)
    sweep(TINY, VARY, out=tmp_path, workers=1)
    rename, renamed = Path.rename, []

    def as_windows_does(path, target):
        links = list(Path("/proc/self/fd").iterdir())
        opened = [str(link.readlink()) for link in links if link.is_symlink()]
        renamed.append([name for name in opened if name.startswith(f"{path}/")])
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_windows_does)
    sweep(TINY, {"eta": [1.1]}, out=tmp_path, overwrite=True, workers=1)
    assert renamed == [[]]


class Fragile(Reinsurer):
    def dividend(self):
        return 1 / self.model.history.run  # It raises an error in run 0.


@pytest.mark.filterwarnings("ignore:.* runs failed")
def test_every_report_owns_up_to_failed_runs(tmp_path, longevity):
    own = {"agent_classes": [Fragile], "workers": 1}
    stress(TINY, "market", year=1, out=tmp_path / "stress", **own)
    capacity(TINY.replace(runs=2), out=tmp_path / "capacity", **own)
    for name, said in {"stress": "1 failed run,", "capacity": "11 failed runs,"}.items():
        (tmp_path / name / "report.html").unlink()
        assert longevity("report", tmp_path / name).code == 0
        assert f"Left out: {said}" in (tmp_path / name / "report.html").read_text(encoding="utf-8")
    observed = pd.DataFrame({"year": [2025, 2026], "series": "premium", "value": 30.0})
    fitted = calibrate(TINY, observed, {"beta": (0.2, 0.6)}, samples=4, runs=2, **own)
    assert fitted._declared().cautions[0] == "Left out: 6 failed runs."
    assert hindcast(fitted, runs=2, **own)._declared().cautions[0] == "Left out: 1 failed run."


def test_a_reverse_stress_goes_as_far_as_the_shocks_limits():
    one = TINY.replace(runs=1)
    small, large = (stress(one, credit_loss=size, reverse=True).reverse for size in (1e-5, 0.01))
    assert small["multiple"].to_numpy() == pytest.approx(1000 * large["multiple"], rel=1e-3)
    assert small["firm"].tolist() == large["firm"].tolist()


def summary_of(risks, counts, yearly):
    runs = {"default_risk": risks, "any_default": counts, "yearly_default_risk": yearly}
    runs = pd.DataFrame(runs).assign(default_loss=1.0, setting=0).rename_axis("run").reset_index()
    return summarize(runs, 0)


@pytest.mark.parametrize("risks", [[0.018, 0.02] * 20, [0.0] * 39 + [1.0]])
def test_a_chance_that_is_a_count_is_said_to_be_one(risks):
    summary, is_a_count = summary_of(risks, [0] * 39 + [1], 0.001), 1.0 in risks
    assert ("the share of runs that had a default" in counts_note(summary, "setting")) == is_a_count
    assert summary.set_index("outcome")["counted"]["default_risk"] == is_a_count


@pytest.mark.filterwarnings("ignore:under reinsurer")
def test_no_sentence_says_nan(said):
    paper = Scenario(preset="paper", years=2, funds={"count": 20}, insurers={"informed": 0})
    empty = stress(paper.replace({"reinsurers.count": 0, "investors.count": 0}), reverse=True)
    text = said(capacity(paper, runs=1)) + said(empty)
    assert not re.search(r"\bnan|n/a", text)
    assert "The market has no reinsurer to fail" in text


def test_a_stress_keeps_its_authors_name_and_is_not_called_calibrated(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('["Credit Crunch-2"]\nCredit-Loss = 0.01\n[market]\ncredit_loss = 0.02\n')
    stress(TINY.replace(runs=1), file, out=tmp_path / "own")
    results = StressResults.load(tmp_path / "own")
    assert (
        list(results.stresses)
        == list(results.firms["stress"].unique())
        == ["Credit Crunch-2", "market"]
    )
    assert results.stresses["credit_crunch_2"] == {"credit_loss": 0.01}
    stress(TINY.replace(runs=1), "market", out=tmp_path / "ours")
    for name, is_calibrated in {"own": False, "ours": True}.items():
        page = (tmp_path / name / "report.html").read_text(encoding="utf-8")
        assert ("Those sizes are calibrated" in page) == is_calibrated


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[fine]\ncredit_loss = 0.1\n["Bad one"]\ndowngrade = -1', r"in \[Bad one\]: downgrade"),
        ('["\\u001b[2J"]\ncredit_loss = 0.1', "one line of plain text"),
    ],
)
def test_a_fault_in_a_file_of_stresses_is_placed(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        stress(TINY, tmp_path / "mine.toml")


def test_a_folder_says_which_version_made_it(tmp_path):
    run(TINY.replace(runs=1), out=tmp_path)
    manifest = tmp_path / "manifest.json"
    assert '"version": "0.1.0"' not in manifest.read_text()
    manifest.write_text(re.sub(r'"version": ".*?"', '"version": "0.1.0"', manifest.read_text()))
    with pytest.raises(InputError, match=r"which version 0\.1\.0 made"):
        run(TINY.replace(runs=1), out=tmp_path)
