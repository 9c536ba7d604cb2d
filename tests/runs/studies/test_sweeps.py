import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm import InputError
from abm.outcomes import OUTCOMES
from agents import InformedInsurer
from runs import SweepResults, run, sensitivity, sweep
from runs.analysis.statistics import chance_interval, lowest_eta, runs_to_confirm, summarize
from runs.studies.plan import expand
from runs.studies.sensitivity import sobol_indices

SMALL = ["--set", "funds.count=100", "--set", "years=3"]


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("eta", "1.02:1.08:4", [1.02, 1.04, 1.06, 1.08]),
        ("funds.count", "100:300:3", [100, 200, 300]),
        ("swaps", "none, menu", ["none", "menu"]),
        ("risk_transfer", "true,false", [True, False]),
        ("eta_schedule", "[],[[5,1.06]]", [[], [[5, 1.06]]]),
    ],
)
def test_grids_and_lists(key, text, values):
    assert expand({key: text}) == [{key: value} for value in values]


def test_a_setting_gives_the_runs_that_it_gives_alone(small):
    results = sweep(small, {"eta": [1.05, 1.2], "swaps": "none,menu"}, runs=3)
    alone = run(small.replace(eta=1.2, swaps="none"), runs=3).runs
    swept = results.runs.query("eta == 1.2 and swaps == 'none'")[alone.columns]
    pd.testing.assert_frame_equal(swept.reset_index(drop=True), alone, check_exact=True)
    assert results.settings[results.baseline] == {"eta": 1.05, "swaps": "menu"}


def test_intervals_and_paired_differences_agree_with_scipy():
    rng = np.random.default_rng(0)
    base = rng.normal(100, 10, 12)
    other = base + rng.normal(2, 1, 12)
    runs = pd.DataFrame({"setting": np.repeat([0, 1], 12), "run": np.tile(range(12), 2)})
    runs = runs.assign(**dict.fromkeys(OUTCOMES, 0)).assign(volume=[*base, *other])
    runs.loc[12:14, "any_default"] = 1
    summary = summarize(runs, baseline=0).set_index(["setting", "outcome"])
    row = summary.loc[1, "volume"]
    assert row[["low", "high"]].tolist() == pytest.approx(
        stats.ttest_1samp(other, 0).confidence_interval()
    )
    paired = stats.ttest_rel(other, base).confidence_interval()
    assert row[["difference_low", "difference_high"]].tolist() == pytest.approx(paired)
    for setting, events in ((0, 0), (1, 3)):
        exact = stats.binomtest(events, 12).proportion_ci()
        assert summary.loc[setting, "any_default"][["low", "high"]].tolist() == pytest.approx(exact)
    assert np.isnan(summary.loc[0, "members_loss"]["high"])


def test_enough_runs_with_no_default_confirm_a_tolerance():
    needed = runs_to_confirm(0.05)
    assert chance_interval(0, needed)[1] <= 0.05 < chance_interval(0, needed - 1)[1]


def test_the_lowest_eta_must_hold_at_every_higher_one():
    events = np.array([60, 3, 9, 4, 0, 0])
    low, high = chance_interval(events, 100)
    etas = [1.02, 1.04, 1.06, 1.08, 1.1, 1.12]
    summary = pd.DataFrame(
        {"eta": etas, "outcome": "any_default", "mean": events / 100, "low": low, "high": high}
    )
    found = lowest_eta(summary, [], 0.05).iloc[0]
    assert found[["eta_low", "eta", "eta_high"]].tolist() == [1.04, 1.08, 1.1]
    assert np.isnan(lowest_eta(summary, [], 0.01).iloc[0]["eta_high"])


def test_the_command_writes_a_folder_that_opens_whole(longevity, tmp_path):
    vary = ["--vary", "eta=1.02:1.2:3", "--vary", "securitization=none,tranche"]
    done = longevity("sweep", *SMALL, *vary, "--runs", 2, "--baseline", "eta=1.2", "--out", "s")
    assert done.code == 0
    assert "Moving from eta=" in done.out
    loaded, runs = SweepResults.load(tmp_path / "s"), pd.read_csv(tmp_path / "s" / "runs.csv")
    assert len(runs) == 12
    assert {"eta", "securitization", "run", "volume", "price", "defaults"} <= set(runs)
    pd.testing.assert_frame_equal(loaded.runs, runs)
    assert loaded.settings[loaded.baseline] == {"eta": 1.2, "securitization": "tranche"}
    assert len(loaded.years) == 36
    assert (tmp_path / "s" / "figures" / "frontier.svg").exists()

    other = longevity("sweep", *SMALL, *vary, "--runs", 2, "--seed", 1, "--out", "s")
    assert other.code == 2
    assert "holds other results" in other.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "etaa=1.1,1.2"], "did you mean eta"),
        (["--vary", "eta=0.9:1.2:4"], "eta must be at least"),
        (["--vary", "eta=1.1:1.2"], "FIRST:LAST:COUNT"),
        (["--vary", "eta=1.1,1.1"], "comes twice"),
        (["--vary", "eta=1.1", "--vary", "eta=1.2"], "has eta twice"),
        (["--vary", "eta_rule=mine"], "only from Python"),
        (["--vary", "runs=1,2"], "cannot be varied"),
        (["--vary", "eta=1.01:2:9000", "--vary", "beta=0:0.9:9000"], "at most 20,000"),
        (["--runs", 99_999], "settings × runs"),
        (["--baseline", "eta=1.11"], "not one of the settings"),
        (["--tolerance", 2], "tolerance must be below 1"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(longevity, tmp_path, arguments, message):
    done = longevity("sweep", *arguments)
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err


@pytest.mark.slow
@pytest.mark.parametrize(("workers", "dies"), [(1, False), (2, False), (2, True)])
def test_a_failing_run_is_reported_and_the_others_finish(small, workers, dies):
    class Fragile(InformedInsurer):
        def auction_capital(self):
            if self.eta == 1.2:
                return os._exit(1) if dies else 1 / 0
            return super().auction_capital()

    options = {"runs": 1 if dies else 2, "seed": 7, "workers": workers}
    with pytest.warns(UserWarning, match=r"eta=1\.2, seed 7, run 0"):
        results = sweep(small, {"eta": [1.1, 1.2]}, agent_classes=[Fragile], **options)
    assert set(results.failures["eta"]) == {1.2}
    assert ("process died" if dies else "ZeroDivisionError") in results.failures["error"][0]
    sound = sweep(small, {"eta": [1.1]}, **options | {"workers": 1})
    pd.testing.assert_frame_equal(results.runs, sound.runs, check_exact=True)


def test_a_rule_that_remembers_starts_each_run_afresh(small):
    @dataclass
    class Ratchet:
        eta: float = 1.05

        def __call__(self, state):
            self.eta += 0.01
            return self.eta

    years = sweep(small, {"beta": [0.5]}, runs=2, eta_rule=Ratchet()).years
    assert years.query("year == 0")["eta"].tolist() == [1.06, 1.06]


def test_a_sweep_varies_classes_and_rules(small, tmp_path, undrawn):
    class Idle(InformedInsurer):
        def auction_capital(self):
            return 0.0

    rules = [lambda state: 1.1, None, lambda state: 1.15]
    vary = {"agent_classes": [Idle, None], "eta_rule": rules}
    short, out = small.replace(years=2), tmp_path / "own"
    results = sweep(short, vary, runs=2, workers=1, out=out)
    assert results.settings[results.baseline] == {"agent_classes": "usual", "eta_rule": "usual"}
    assert results.own_code == ["Idle", "<lambda>"]
    alone = run(short, runs=2, agent_classes=[Idle], eta_rule=rules[2], workers=1).runs
    gaps = alone["price"] - run(short, runs=2, workers=1).runs["price"]
    loaded = SweepResults.load(out).summary.set_index(["agent_classes", "eta_rule", "outcome"])
    assert loaded.loc[("Idle", "<lambda> 2", "price"), "difference"] == pytest.approx(gaps.mean())

    rules[0] = lambda state: 1.11
    with pytest.raises(InputError, match="no longer gives the saved"):
        sweep(short, vary, runs=2, workers=1, out=out)
    assert sweep(short, {"eta_rule": rules}, runs=1, baseline={"eta_rule": rules[2]}).baseline == 2
    with pytest.raises(InputError, match="must be a subclass"):
        sweep(short, {"agent_classes": [None, int]})


def test_a_headline_claims_only_what_its_interval_bears_out(small):
    results = sweep(small.replace(years=2), {"eta": [1.12, 1.06]}, runs=12, workers=1)
    assert "raise the chance that an insurer fails within 2 years" in results._declared().answer[1]
    results.summary["difference_low"], results.summary["difference_high"] = -0.2, 0.2
    business, safety = results._declared().answer
    assert "make no statistically significant change to buyouts or the price" in business
    assert "a change that is not statistically significant" in safety
    assert not {"raise", "cut", "highest"} & set(f"{business} {safety}".split())


def test_sobol_indices_of_the_ishigami_function():
    from SALib.sample.sobol import sample

    problem = {"num_vars": 3, "names": list("xyz"), "bounds": [[-np.pi, np.pi]] * 3}
    x, y, z = sample(problem, 2048, calc_second_order=False, seed=1).T
    values = pd.DataFrame({"f": np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2, "still": 1.0})
    indices = sobol_indices(values, list("xyz")).set_index("outcome")
    assert indices.loc["f", "first"].tolist() == pytest.approx([0.314, 0.442, 0], abs=0.02)
    assert indices.loc["f", "total"].tolist() == pytest.approx([0.558, 0.442, 0.244], abs=0.02)
    assert indices.loc["still", "total"].isna().all()


@pytest.mark.slow
def test_sensitivity_tells_a_driver_from_a_bystander(longevity, tmp_path):
    vary = ["--vary", "eta=1.05:1.2", "--vary", "stylised.run_off=0.05:0.1"]
    done = longevity("sensitivity", *SMALL, *vary, "--samples", 16, "--workers", 1, "--json")
    totals = pd.DataFrame(done.json["indices"]).query("outcome == 'price'")["total"].tolist()
    assert totals == [pytest.approx(1, abs=0.25), 0]
    assert (tmp_path / done.json["folder"] / "sensitivity.png").exists()


@pytest.mark.slow
def test_sensitivity_of_a_policys_effect(small):
    """In year 0 the price is the floor markup, so the effect of η on it hangs on θ alone."""
    rich = small.replace({"years": 1, "beta": 0.0, "insurers.uninformed_capital": 1e4})
    ranges = {"theta": (0.1, 0.5), "payout": (0.0, 1.0)}
    indices = sensitivity(rich, ranges, compare=("eta", 1.1, 1.06), samples=16, workers=1)
    totals = indices.query("outcome == 'price'")["total"].tolist()
    assert totals == [pytest.approx(1, abs=0.25), 0]
