import numpy as np
import pytest
from scipy import stats

from abm import InputError, Scenario
from runs import compare, run, sweep
from runs.comparison.report import report

GAPS = ["difference", "difference_low", "difference_high"]


@pytest.fixture(scope="module")
def base(small):
    return run(small, runs=4, workers=1)


def test_paired_differences_are_those_of_a_sweep(small, base):
    found = compare({"now": base, "eased": run(small.replace(eta=1.08), runs=4, workers=1)})
    swept = sweep(small, {"eta": [1.12, 1.08]}, runs=4, workers=1).summary
    assert found.assumptions.to_dict("index") == {"eta": {"now": "1.12", "eased": "1.08"}}
    assert found.summary["paired"].all()
    assert found.summary[GAPS].to_numpy() == pytest.approx(swept[GAPS].to_numpy(), nan_ok=True)


def test_other_draws_are_not_paired_and_only_shared_years_count(small, base):
    other = run(small.replace(years=4), runs=4, seed=1, workers=1)
    row = compare({"a": base, "b": other}).summary.query("name == 'b' and outcome == 'volume'")
    volumes = [
        each.years.query("year < 4").groupby("run")["volume"].sum() for each in (other, base)
    ]
    welch = stats.ttest_ind(*volumes, equal_var=False).confidence_interval()
    gap, low, high = row[GAPS].iloc[0]
    assert not row["paired"].any()
    assert gap == pytest.approx(np.mean(welch))
    assert 1 <= (high - low) / (welch.high - welch.low) < 1.35


def test_the_command_writes_one_report_in_which_names_stay_text(
    longevity, small, base, tmp_path, unrendered
):
    base.save("=now")
    run(small.replace(eta=1.08), runs=3, workers=1, out="<i>$x^$")
    done = longevity("compare", "=now", "<i>$x^$")
    said = " ".join(done.out.split())
    assert "every figure uses the first 3" in said
    assert "cut the price by 0.0" in said
    assert "the chance that an insurer fails within 6 years" in said
    folder = tmp_path / "results" / "comparison"
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert ("<i>" in page, "Runs are paired" in page, "Who gains" in page) == (
        False,
        True,
        True,
    )
    assert (folder / "assumptions.csv").read_text().startswith("key,'=now,")
    assert (
        "holds the results of a run"
        in longevity("compare", "=now", "<i>$x^$", "--out", "=now", "--overwrite").err
    )
    assert "from 2 to 8" in longevity("compare", "=now").err
    assert "named twice" in longevity("compare", "=now", "./=now").err


def test_money_in_other_units_is_refused(small, base):
    with pytest.raises(InputError, match="different units"):
        compare({"a": base, "b": run(small.replace(unit="$m"))})


def test_means_and_differences_come_from_the_same_runs():
    scenario = Scenario(years=2, funds={"count": 100})
    runs = {"many": (1.12, 7), "few": (1.08, 3), "more": (1.16, 5)}
    found = compare(
        {name: run(scenario.replace(eta=eta), runs=n) for name, (eta, n) in runs.items()}
    )
    table = found.summary.query("outcome in ('volume', 'capacity', 'price')").set_index(
        ["name", "outcome"]
    )
    assert (table["runs"] == 3).all()
    gaps = table["mean"].sub(table.loc["many", "mean"], level="outcome")
    assert table["difference"].to_numpy() == pytest.approx(gaps.to_numpy())
    assert "Of the 7 runs of many, every figure uses the first 3" in report(found).cautions[0]
