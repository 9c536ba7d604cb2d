"""What a worker warns of, and whether its runs failed, reach the user wherever it ran."""

import warnings
from pathlib import Path

import pytest

from abm import Scenario
from runs import sweep
from runs.running.setup import EpisodeSetup

TINY = Scenario(years=1, funds={"count": 20})
SMALLER = ["--set", "years=2", "--set", "funds.count=20", "--runs", 2, "--workers", 1]


def noisy_rule():
    def rule(state):
        warnings.warn("my rule is uneasy", stacklevel=1)
        return 1.1

    return rule


def test_a_warning_in_another_process_reaches_the_caller():
    with pytest.warns(UserWarning, match="my rule is uneasy"):
        sweep(TINY, {"beta": [0.5]}, runs=2, workers=2, eta_rule=noisy_rule())


def test_a_dask_client_serves_as_the_scheduler_and_passes_warnings_on():
    from distributed import Client

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 1,
        "threads_per_worker": 2,
    }
    with Client(**local) as client:
        with pytest.warns(UserWarning, match="my rule is uneasy"):
            found = sweep(TINY, {"beta": [0.5]}, runs=3, scheduler=client, eta_rule=noisy_rule())
        assert (len(found.runs), client.status) == (3, "running")


@pytest.mark.parametrize(
    "command",
    [
        ["sweep", "--vary", "beta=0.5", *SMALLER],
        ["capacity", *SMALLER],
        ["policy", "--eta", 1.1, *SMALLER],
        ["stress", "--equity-crash", 0.1, *SMALLER],
        ["hindcast", "--runs", 2, "--workers", 1],
        [
            "calibrate",
            "uk-2007",
            "--observed",
            "shipped:uk",
            "--until",
            2008,
            "--samples",
            4,
            "--vary",
            "funds.ready=0.05:0.2",
            *SMALLER[2:],
        ],
    ],
    ids=lambda command: command[0],
)
def test_every_study_exits_with_1_if_some_runs_fail(command, longevity, monkeypatch, undrawn):
    opened = EpisodeSetup.open
    monkeypatch.setattr(
        EpisodeSetup, "open", lambda self, run: 1 / 0 if run == 1 else opened(self, run)
    )
    done = longevity(*command, "--out", "out", "--json")
    assert (done.code, done.json["folder"]) == (1, "out")
    assert Path("out/report.html").exists()


def test_a_study_clears_away_what_a_killed_one_left_half_written(tmp_path, undrawn):
    sweep(TINY, {"beta": [0.5]}, runs=1, out=tmp_path)
    for name in (".years.parquet.99.partial", ".manifest.json.99.partial", ".mine.99.partial"):
        (tmp_path / name).touch()
    sweep(TINY, {"beta": [0.5]}, runs=1, out=tmp_path)
    assert [path.name for path in tmp_path.glob("*.partial")] == [".mine.99.partial"]
