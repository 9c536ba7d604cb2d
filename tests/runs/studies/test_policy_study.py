import numpy as np
import pandas as pd
import pytest

from abm import InputError, Scenario
from runs import PolicyResults, policy, sweep
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.studies.policy.answers import answers
from runs.studies.policy.settings import plan_policy

TINY = Scenario(years=3, funds={"count": 60})
ARGUMENTS = ["--set", "years=3", "--set", "funds.count=60", "--workers", 1]


@pytest.mark.parametrize(("phase_in", "path"), [(0, [1.2] * 3), (2, [1.12, 1.16, 1.2])])
def test_the_same_firms_move_to_each_eta(phase_in, path):
    own, higher, *_ = plan_policy(EpisodeSetup.gather(TINY), [1.2], phase_in).setups
    sheets = [[firm.sheet for firm in each.open(0)._industry.firms] for each in (own, higher)]
    assert sheets[0] == sheets[1]
    assert higher.play(0).history.years["eta"].tolist() == pytest.approx(path)


def test_under_auto_the_scenarios_own_eta_is_the_regimes():
    scenario = Scenario(preset="uk-2007", years=2, funds={"count": 60})
    plan = plan_policy(EpisodeSetup.gather(scenario), [1.05], 0)
    assert plan.settings[1]["eta"] == pytest.approx(plan.setups[1].open(0).eta, abs=1e-4)


def test_by_default_it_plays_22_runs_of_each_eta_and_half_as_many_of_two_other_responses(
    monkeypatch,
):
    def count(plan, *_, **__):
        raise StopIteration(plan.episodes)

    monkeypatch.setattr("runs.studies.conducting.execute", count)
    for scenario, etas in ((None, 5), (Scenario(eta=1.11), 6)):
        with pytest.raises((StopIteration, RuntimeError)) as stop:
            policy(scenario)
        assert (stop.value.__cause__ or stop.value).value == 22 * etas + 2 * 11


def test_its_figures_are_those_of_a_sweep_of_reforms():
    found = policy(TINY, [1.08], default_cost=30, runs=2, workers=1).policy
    swept = sweep(TINY, {"eta_schedule": [[], [[0, 1.08]]]}, runs=2, workers=1).summary
    ours = found.query("eta == 1.08").set_index("outcome")["difference"]
    theirs = swept.query("setting == 1").set_index("outcome")["difference"]
    theirs[["total_gain", "social_gain"]] -= 29 * theirs["default_loss"]
    assert ours[theirs.index].to_numpy() == pytest.approx(theirs.to_numpy(), nan_ok=True)


def made_up(seed, noise=1.0, count=30):
    """Going from 1.1 to 1.05 gains 10 and loses 0.5 in defaults, so the break-even cost is 20."""
    rng = np.random.default_rng(seed)
    true = {1.05: (0.2, 10, 1.0, 1.0), 1.1: (0.04, 0, 0.5, 1.2), 1.15: (0.01, -10, 0.3, 1.8)}
    parts = []
    for setting, (eta, (risk, gain, loss, sponsors)) in enumerate(true.items()):
        luck = 1 + 0.2 * noise * rng.standard_normal((2, count))
        runs = {"setting": setting, "eta": eta, "run": range(count), "any_default": 0}
        runs |= {"default_risk": risk * luck[0], "default_loss": loss * luck[0]}
        runs |= {"funds_gain": gain + 10 * luck[1] + sponsors, "shareholders_gain": 0}
        parts.append(pd.DataFrame(runs | {"sponsor_loss": sponsors}))
    runs = pd.concat(parts, ignore_index=True)
    runs["members_total_loss"] = runs["default_loss"] + runs["sponsor_loss"]
    runs["social_gain"] = runs["funds_gain"] - runs["members_total_loss"]
    return pd.DataFrame(answers(runs, 1.1, 0.05, 1.0)).set_index("answer")


def test_the_three_answers_and_the_break_even_cost():
    found = made_up(0, noise=0.01)
    assert found["value"].tolist() == pytest.approx([1.1, 1.1, 1.05, 20], rel=0.002)
    assert found["at_edge"].tolist() == [False, False, True, False]
    unsure = made_up(0, noise=30, count=3).loc["eta_members"]
    assert unsure["low"] < unsure["high"]


def test_the_break_even_costs_interval_holds_its_level():
    found = pd.DataFrame([made_up(seed).loc["break_even_cost"] for seed in range(50)])
    assert ((found["low"] <= 20) & (found["high"] >= 20)).mean() >= 0.88
    assert (found["high"] / found["low"]).median() < 2


def test_the_command_writes_a_folder_that_opens_whole(said, longevity, tmp_path, unrendered):
    done = longevity(
        "policy", *ARGUMENTS, "--eta", "1.06:1.18:2", "--runs", 2, "--social-cost", 0.1, "--json"
    )
    folder = tmp_path / done.json["folder"]
    loaded, table = PolicyResults.load(folder), pd.read_csv(folder / "policy.csv")
    columns = "eta outcome mean low high difference difference_low difference_high"
    assert list(table) == columns.split()
    assert set(table["eta"]) == {1.06, 1.12, 1.18}
    pd.testing.assert_frame_equal(loaded.policy, table)
    for name in ("eta_safe", "eta_members", "eta_total", "break_even_cost"):
        assert getattr(loaded, name) == pytest.approx(done.json[name])
    costs = loaded.answers.query("answer == 'break_even_cost'")["value"].tolist()
    assert costs[1] > costs[0] > costs[2]  # The heavier the tail, the more that capital saves.
    text = said(loaded)
    assert "1.060 | 1.180" in text
    assert "costs society 10% a year" in text
    report = (folder / "report.html").read_bytes()
    assert longevity("report", folder).code == 0
    assert (folder / "report.html").read_bytes() == report


def test_a_calibration_shows_the_answers_for_low_and_high_values_of_each_key(said):
    sets = ParameterSets(("theta",), ((0.2,), (0.7,)), (1.0, 1.0))
    found = policy(TINY.replace(years=2), [1.06], runs=4, calibration=sets, workers=1)
    costs = found.answers.query("answer == 'break_even_cost'").set_index("case")["value"]
    assert costs.iloc[-2] < costs["As given"] < costs.iloc[-1]
    assert "theta above" in said(found)


def test_where_capital_is_dear_and_buys_no_safety_the_best_eta_is_at_the_edge(said):
    calm = TINY.replace({"insurers.crisis_chance": 0.0})
    found = policy(calm, [1.06], social_cost=0.1, runs=6, workers=1)
    text = said(found)
    assert (found.eta_total, found._answer("eta_total")["at_edge"]) == (1.06, True)
    assert "ends at 1.06 or 1.12, the edges of the grid" in text


def test_with_no_crises_it_claims_no_cost_and_it_owns_up_to_failed_runs(said):
    def fragile(state):
        return 1 / 0 if state.last_year.get("run") == 2 else state.scheduled_eta

    calm = TINY.replace({"insurers.crisis_chance": 0.0})
    with pytest.warns(UserWarning, match="4 of 12 runs failed. The first was eta=1.1,"):
        found = policy(calm, [1.1], social_cost=0.1, runs=3, eta_rule=fragile, workers=1)
    text = said(found)
    assert text.startswith("Left out: 4 failed runs")
    assert "There is no break-even cost" in text
    assert "a million" not in text


def test_a_market_with_no_defaults_has_no_break_even_cost(tmp_path, unrendered):
    paper = Scenario(preset="paper", years=2, funds={"count": 50})
    found = policy(paper, [1.05], runs=2, workers=1, out=tmp_path)
    assert np.isnan(found.break_even_cost)
    assert not found.answers["case"].str.startswith("Credit").any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--eta", "0.9:1.2:4"], "eta must be at least"),
        (["--eta", "auto"], "eta takes numbers"),
        (["--eta", "1.12"], "against the scenario's own"),
        (["--eta", "1.01:1.2:500"], "at most 50"),
        (["--default-cost", -1], "default_cost must be at least 0"),
        (["--default-cost", "nan"], "default_cost"),
        (["--phase-in", 30], "phase_in must be below 30"),
        (["--set", "eta_schedule=[[3,1.1]]"], "moves η itself"),
        (["--social-cost", 2], "social_cost must be at most"),
        (["--reform", "disclosur"], "did you mean disclosure"),
        (["--reform", "all", "--reform", "disclosure"], "is taken"),
        (["paper", "--reform", "less_matching"], "nothing to act on"),
        (["--reform", "absent.toml"], "absent.toml"),
        (["--runs", 99_999], "settings × runs"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(longevity, tmp_path, arguments, message):
    done = longevity("policy", *arguments)
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err


def test_a_phase_in_is_whole_years():
    with pytest.raises(InputError, match="whole number"):
        policy(TINY, phase_in=1.5)
