"""The example's insurers learn their way towards the tender's equilibrium."""

import runpy
from pathlib import Path

import matplotlib as mpl

from runs import run

mpl.use("agg")


def test_bidders_end_nearer_the_equilibrium_than_they_start(tmp_path, monkeypatch):
    monkeypatch.setattr("runs.run", lambda market, **options: run(market, **options | {"runs": 1}))
    monkeypatch.chdir(tmp_path)
    example = Path(__file__).parents[1] / "examples" / "learning_bidders.py"
    prices = runpy.run_path(example, run_name="__main__")["prices"]
    for bidders in (2, 4, 7):
        gaps = prices[bidders].drop(columns="Equilibrium") - 2 / (bidders + 1)
        assert gaps.iloc[0].min() < -0.05 < 0.05 < gaps.iloc[0].max()
        assert (gaps.tail(5).mean().abs() < gaps.iloc[0].abs() / 2).all()
    assert (tmp_path / "results" / "learning-bidders.png").stat().st_size
