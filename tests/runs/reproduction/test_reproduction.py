import numpy as np
import pandas as pd
import pytest

from abm import Scenario
from runs import run
from runs.reproduction.checks import UNEXPLAINED, Source
from runs.reproduction.convergence import PAPER, theory


def test_a_status_follows_from_the_comparison():
    near, far = (Source("s").number("n", 1.0, value, 0.1, "why") for value in (1.05, 1.2))
    assert (near.status, near.reason, far.status, far.reason) == ("matches", "", "differs", "why")
    assert Source("s").number("n", 1.0, np.nan, 0.1).status == "differs"


@pytest.mark.slow
def test_reproduce_explains_every_difference(longevity, tmp_path, monkeypatch):
    # No check reads the map of preferences, whose full grid takes a quarter of the time.
    monkeypatch.setattr("runs.reproduction.lllz_figures._MAP_AVERSIONS", np.geomspace(0.02, 2, 3))
    done = longevity("reproduce", "--out", "papers", "--json")
    checks = pd.DataFrame(done.json["checks"])
    assert len(pd.read_csv(tmp_path / "papers" / "checks.csv")) == len(checks)
    assert len(list((tmp_path / "papers").glob("*.png"))) == 17
    assert not checks["name"].duplicated().any()
    assert UNEXPLAINED not in set(checks["reason"])
    counts = checks.groupby(["source", "status"], sort=False).size().unstack(fill_value=0)
    assert counts[["matches", "differs"]].to_numpy().tolist() == [
        [29, 8],
        [158, 9],
        [13, 15],
        [38, 0],
    ]


@pytest.mark.slow
def test_the_agents_gain_from_securitization_what_the_theory_does():
    """On the same draws, so that a gain far below the sampling error can be seen."""
    ours, theirs = {}, {}
    for mode in ("none", "by_scheme", "pass_through", "tranche"):
        scenario = PAPER.replace(payout=0.9, collateral="reserves", securitization=mode)
        ours[mode] = run(scenario, runs=2).years["informed_net_worth"].mean()
        theirs[mode] = theory(scenario)["informed_net_worth"].mean()
    for mode in ("by_scheme", "pass_through", "tranche"):
        gain = theirs[mode] - theirs["none"]
        assert ours[mode] - ours["none"] == pytest.approx(gain, rel=0.1), mode


def test_paper_opens_in_the_papers_units():
    first = run(Scenario(preset="paper", years=1)).years.iloc[0]
    assert first["informed_net_worth"] == 0.005
    assert first["price"] * 0.7 == pytest.approx(0.7885, abs=5e-5)
    assert first["volume"] == pytest.approx(0.7)
