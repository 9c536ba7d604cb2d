"""Runs that outlast their pensions."""

import numpy as np
import pytest

from abm import Scenario
from runs import plots, run
from runs.episodes.report import period_table


@pytest.fixture(scope="module", params=["uk", "uk-2007", "paper"])
def longest(request):
    count = 3 if request.param == "paper" else 600
    return run(Scenario(preset=request.param, years=200, funds={"count": count}))


def test_every_preset_runs_for_200_years(longest):
    figures = longest.years[["price", "capacity", "cash", "default_risk", "default_loss"]]
    assert np.isfinite(figures).all(axis=None)
    assert len(figures) == 200


def test_the_last_few_pensions_sink_nobody(longest):
    years = longest.years
    late = years[years["liabilities"] < 1e-4 * years["liabilities"][0]]
    assert len(late) > 100 or longest.scenario.preset == "paper"
    assert not late[["defaults", "other_defaults", "breaches"]].any(axis=None)
    assert late["default_risk"].sum() < 0.01


def test_no_table_or_plot_shows_a_ratio_of_next_to_nothing(longest):
    (covers,) = [
        each.cells for each in period_table(longest).columns if each.heading == "Lowest cover"
    ]
    assert plots.loadings(longest).get_ylim()[1] < 1.2
    if longest.scenario.preset != "paper":  # Its insurer pays no dividend, so its cover does soar.
        assert all(not cover or int(cover.rstrip("%")) < 500 for cover in covers)
        assert plots.cover(longest).get_ylim()[1] < 10


def test_an_entrant_with_almost_no_book_does_not_swamp_the_median_cover():
    firms = [
        {"name": "Old", "capital": 5.0, "book": 100.0},
        {"name": "New", "capital": 5.0, "book": 0.008},
    ]
    results = run(Scenario(years=1, funds={"count": 10, "ready": 0.0}, insurers={"firms": firms}))
    covers = results.firms.set_index("firm")["cover"]
    assert covers["New"] > 100
    assert results.years["cover"][0] == covers["Old"]
