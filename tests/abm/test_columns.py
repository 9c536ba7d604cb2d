"""Columns and outcomes come from their declarations, and never from their places in a table."""

import numpy as np
import pandas as pd
import pytest

from abm import Scenario
from abm.columns import COLUMNS
from abm.outcomes import OUTCOMES, about, outcomes, own_columns
from markets import Market
from runs import Calibration, Hindcast, calibrate, hindcast, run
from runs.analysis.statistics import summarize
from runs.analysis.years import of_the_day

SCENARIO = Scenario(
    years=3, funds={"count": 100}, insurers={"add": [{"name": "N", "capital": 1.0}]}
)


class Census(Market):
    def clear(self, auction):
        return {"Buyers": len(auction.volumes)}


@pytest.fixture(scope="module")
def years():
    return run(SCENARIO, runs=2, market_classes=[Census]).years


def test_a_run_has_every_declared_column_and_outcome(years):
    assert list(years)[: len(COLUMNS)] == list(COLUMNS)
    assert all(column.label and column.doc for column in (COLUMNS | OUTCOMES).values())
    assert list(outcomes(years)) == ["run", *OUTCOMES, "Buyers", "share_of_N", "return_of_N"]


def test_the_order_of_rows_and_columns_changes_no_outcome(years):
    usual, shuffled = (
        outcomes(years),
        outcomes(years.sample(frac=1, random_state=0).sort_index(axis=1)),
    )
    pd.testing.assert_frame_equal(shuffled, usual, check_like=True)
    summaries = [summarize(runs.assign(setting=0), 0) for runs in (usual, usual.sort_index(axis=1))]
    assert sorted(summaries[0]["outcome"]) == sorted(summaries[1]["outcome"])


def test_outcomes_agree_with_sums_made_by_hand(years):
    one, found = years[years["run"] == 1], outcomes(years).iloc[1]
    closing = np.cumprod(1 + one["real_yield"].to_numpy())
    assert found["volume"] == pytest.approx(sum(one["volume"]))
    assert found["sponsor_loss"] == pytest.approx(sum(one["sponsor_loss"] / closing))
    assert found["funds_gain"] == pytest.approx(sum(one["funds_gain"] / [1, *closing[:-1]]))
    assert found["Buyers"] == pytest.approx(sum(one["Buyers"]) / 3)
    assert found["share_of_N"] == pytest.approx(sum(one["volume_of_N"]) / sum(one["volume"]))


@pytest.mark.parametrize("name", ["skipped_failures", "deals", "Buyers"])
def test_a_count_is_not_money(name, years):
    assert not about(name).is_money
    assert of_the_day(years.assign(**{name: 2.0}), name).eq(2).all()


def test_a_users_column_can_be_calibrated_and_its_hindcast_opens_again(years, tmp_path, undrawn):
    assert "Buyers" in own_columns(years)
    observed = pd.DataFrame({"year": [2025, 2026, 2027], "Buyers": [3, 4, 4]})
    code = {"market_classes": [Census], "workers": 1}
    ranges = {"funds.ready": (0.02, 0.3)}
    calibrate(SCENARIO, observed, ranges, until=2026, samples=4, out=tmp_path / "fit", **code)
    fitted = Calibration.load(tmp_path / "fit")
    assert set(fitted.observed["series"]) == {"Buyers"}
    made = hindcast(fitted, runs=2, out=tmp_path / "hindcast", **code)
    opened = Hindcast.load(tmp_path / "hindcast")
    for name in ("table", "market", "coverage"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(made, name), check_dtype=False)
    assert opened.calibration.scenario == fitted.scenario
