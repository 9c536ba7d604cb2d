"""Reforms, the social cost of capital, and other credit tails."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import expon

from abm import Countercyclical, InputError, LongevityMarket, Scenario
from abm.scenario import KEYS
from agents import InformedInsurer, PensionFund
from runs import PolicyResults, policy, run, sweep
from runs.running.setup import EpisodeSetup
from runs.studies.policy.answers import against_eta
from runs.studies.policy.reforms import chosen_reforms
from runs.studies.policy.settings import plan_policy

pytestmark = pytest.mark.usefixtures("unrendered")

TINY = Scenario(years=3, funds={"count": 60})
ARGUMENTS = ["--set", "years=3", "--set", "funds.count=60", "--workers", 1, "--runs", 5]
NAMED = (
    "lower_eta higher_eta countercyclical old_risk_margin less_matching funded_charge disclosure"
)


def setups(reform, phase_in=0):
    plan = plan_policy(
        EpisodeSetup.gather(TINY), [1.1], phase_in, chosen_reforms(reform, TINY, 1.12)
    )
    return {
        s["reform"] or s["eta"]: each for s, each in zip(plan.settings, plan.setups, strict=True)
    }


def test_social_gain_is_the_total_with_societys_cost_of_capital_in_place_of_shareholders():
    results = run(TINY)
    years, totals, cost = (
        results.years,
        results.runs.iloc[0],
        LongevityMarket(TINY).context.capital_cost,
    )
    stakes = results.firms.eval("assets - best_estimate").groupby(results.firms["year"]).sum()
    assert years["capital_used"][1:].tolist() == pytest.approx(stakes[:-1].tolist())
    used = (years["capital_used"] / (1 + years["real_yield"]).cumprod()).sum()
    assert totals["capital_used"] == pytest.approx(used)
    earned = years.eval("spread * (insured + volume)")
    spread = (earned / (1 + years["real_yield"]).cumprod()).sum()
    assert totals["social_gain"] == pytest.approx(
        totals["total_gain"] + (cost.yearly - 0.02) * used - spread / 2
    )
    for share in (0, 1):
        found = policy(TINY, [1.1], social_cost=cost.yearly, spread_risk=share, runs=2, workers=1)
        rows = found._rows(1.1)["mean"]
        assert rows["total_gain"] - rows["social_gain"] == pytest.approx(
            share * rows["spread_earned"], abs=1e-9
        )


def test_with_no_new_business_the_whole_gain_falls_on_the_opening_books():
    closed = TINY.replace({"funds.ready": 0.0, "years": 8, "insurers.asset_volatility": 0.0})
    closed = closed.replace(economy={"yield_volatility": 0, "spread_volatility": 0})
    gaps = policy(closed, [1.08], runs=2, workers=1)._rows(1.08)["difference"]
    assert gaps["gain_in_force"] == pytest.approx(gaps["social_gain"], rel=0.1)


def test_with_no_deals_eta_does_not_move_the_loss_through_sponsors():
    gaps = policy(TINY.replace({"funds.ready": 0.0}), [1.04], runs=1)._rows(1.04)
    assert gaps.loc["sponsor_loss", "difference"] == 0 < gaps.loc["sponsor_loss", "mean"]


def test_weighted_runs_give_the_risk_of_fresh_runs_under_another_tail():
    usual = Scenario(years=2, funds={"count": 20}, eta=1.08)
    own = run(usual).years
    for tail, factor in {"light_tail": 2 / 3, "heavy_tail": 1.5}.items():
        fresh = run(usual.replace({"insurers.crisis_loss": 0.043 * factor})).years
        assert own[f"{tail}_risk"].tolist() == pytest.approx(
            fresh["default_risk"].tolist(), rel=0.04
        )
        assert own[f"{tail}_loss"].tolist() == pytest.approx(
            fresh["default_loss"].tolist(), rel=0.04
        )


def test_a_year_after_a_crisis_weighs_as_much_as_the_other_tail_makes_that_crisis_likelier():
    keys = {
        "years": 2,
        "funds.count": 20,
        "insurers.crisis_chance": 1.0,
        "insurers.crisis_loss": 0.01,
    }
    model = LongevityMarket(**keys)
    model.step()
    loss = model.history.last_year["credit_loss"]
    forgetful = model.fork()
    forgetful.history._crises.clear()
    for each in (model, forgetful):
        each.step()
    weight = (
        model.history.last_year["heavy_tail_loss"] / forgetful.history.last_year["heavy_tail_loss"]
    )
    assert weight == pytest.approx(expon(scale=0.015).pdf(loss) / expon(scale=0.01).pdf(loss))


def test_each_reform_acts_on_the_market_as_it_stands():
    each = setups("all")
    responses = ["pass_through=0.1", "pass_through=1"]
    assert list(each) == [1.08, 1.1, 1.12, 1.16, *NAMED.split()[2:], *responses]
    sheets = [[firm.sheet for firm in setup.open(0)._industry.firms] for setup in each.values()]
    assert sheets == [sheets[0]] * len(each)
    prices = {setup.play(0).history.last_year["price"] for setup in each.values()}
    assert len(prices) == len(each)


def test_a_reform_is_phased_in_by_degrees():
    reform = {"both": {"eta": 1.16, "regime": {"matching": 0.6}, "swaps": "single"}}
    reform["both"] |= {"shocks.disclosure": 0.8, "shocks.disclosure_year": 0}
    model, seen = setups(reform, phase_in=2)["both"].open(0), []
    while model.running:
        model.step()
        hidden = model._world.conditions.hidden_share
        seen.append([model.eta, model._industry.basis.rule.unrecognised, hidden])
        assert model.assumptions.swaps == "single"
    assert np.array(seen) == pytest.approx(
        np.array([[1.12, 0, 1], [1.14, 0.2, 0.6], [1.16, 0.4, 0.2]])
    )


def test_the_countercyclical_rule_starts_neutral_and_keeps_room_to_ease():
    calm = Scenario(years=16, funds={"count": 200}, insurers={"crisis_chance": 0.0})
    crisis = calm.replace(shocks={"credit_loss": 0.04, "credit_loss_year": 14})
    etas = run(crisis, eta_rule=Countercyclical()).years["eta"]
    assert etas[0] == pytest.approx(1.12)
    assert etas[:15].mean() == pytest.approx(1.12, abs=0.01)
    assert etas[15] < etas[14] - 0.01


def made_up(seed, advantage, danger=1, count=30):
    """Along the line, the gain is 100 times the root of the risk."""
    rng, parts = np.random.default_rng(seed), []
    for eta, risk, extra in [
        (1.04, 0.16, 0),
        (1.08, 0.09, 0),
        (1.12, 0.05, 0),
        (1.2, 0.02, 0),
        (1.1, 0.07, advantage),
    ]:
        luck = rng.standard_normal((2, count))
        runs = {"eta": eta, "mean_eta": eta, "run": range(count), "default_loss": 0.0}
        runs |= {
            "default_risk": danger * risk * (1 + 0.2 * luck[0]),
            "social_gain": 100 * risk**0.5 + extra + luck[1],
        }
        parts.append(pd.DataFrame(runs))
    return against_eta(pd.concat(parts[:-1]), parts[-1], 1.12, 1.0).set_index("outcome")


def test_a_reform_on_the_line_is_seldom_called_better_and_one_well_above_it_always():
    on, above = (
        pd.DataFrame([made_up(seed, gain).loc["gain_over_eta"] for seed in range(30)])
        for gain in (0, 5)
    )
    assert ((on["low"] < 0) & (on["high"] > 0)).mean() >= 0.9
    assert on["mean"].mean() == pytest.approx(0, abs=0.3)
    assert (above["low"] > 0).all()


def test_no_reform_is_ranked_where_eta_buys_no_safety():
    assert made_up(0, 0, danger=0).loc["gain_over_eta"].isna().all()


def test_a_reform_that_changes_nothing_shows_no_effect_and_is_not_named_in_the_answer():
    idle = {"idle": {"funded.charge": TINY.funded.charge}}
    study = policy(TINY, [1.08], reform=idle, runs=3, workers=1)
    report = study._declared()
    assert "None of the reforms gains" in " ".join(report.answer)
    name, meaning, *figures = report.table.rows[0]
    assert (name, meaning) == (
        "idle",
        f"{KEYS['funded.charge'].meaning.partition('. ')[0]}: from 0.03 to 0.03.",
    )
    assert set(map(float, filter(None, figures))) == {0}


class Eager(PensionFund):
    def willing_price(self):
        return 2.0


def test_a_change_in_funds_preferences_is_not_ranked(said, tmp_path, unrendered):
    reforms = {"release": {"funds.run_on": 0.75}, "eager": {"agent_classes": [Eager]}}
    study = policy(TINY, [1.08], reform=reforms, runs=3, workers=1, out=tmp_path / "policy")
    for name in reforms:
        outcomes = set(study.reforms.loc[study.reforms["reform"] == name, "outcome"])
        assert {"volume", "refunds", "fund_swap_volume", "default_risk"} <= outcomes
        assert not {"social_gain", "funds_gain", "total_gain", "gain_over_eta"} & outcomes
    table = study._declared().table
    assert table.columns[table.header.index("Social gain, £bn")].cells == ["", ""]
    assert "is not ranked" in (tmp_path / "policy/report.html").read_text()
    swept = sweep(TINY, {"funds.run_on": [0.4, 0.75]}, runs=2, workers=1)
    text = said(swept)
    assert "gains cannot be compared" in text
    assert "Who gains" not in text


@pytest.mark.slow
def test_the_command_ranks_named_reforms_and_a_file_and_reuses_its_runs(
    said, longevity, tmp_path, monkeypatch
):
    (tmp_path / "mine.toml").write_text(
        '["=Both"]\neta = 1.1\nrule = "countercyclical"\nfunded.charge = 0.1\n'
    )
    flags = [*ARGUMENTS, "--eta", 1.08, "--reform", "all", "--reform", "mine.toml", "--out", "p"]
    done = longevity("policy", *flags)
    assert (done.code, "Warning" in done.err, "So far, from 4 runs" in done.err) == (0, False, True)
    assert "a change in η that is equally safe" in " ".join(done.out.split())
    table = pd.read_csv("p/reforms.csv")
    assert list(table) == ["reform", *pd.read_csv("p/policy.csv").columns[1:]]
    assert list(table["reform"].unique()) == ["none", *NAMED.split(), "'=Both"]
    loaded = PolicyResults.load("p")
    assert list(loaded._by_reform())[-1] == "=Both"
    assert "against a fixed η of the same mean" in said(loaded)
    assert "A rule eases η when insurers are short of capital" in said(loaded)
    monkeypatch.setattr("runs.studies.batch._play", lambda job: 1 / 0)
    again = longevity("policy", *flags, "--social-cost", 0.05, "--json").json
    assert again["break_even_cost"] > loaded.break_even_cost


def test_a_reform_may_be_a_users_own_class_or_rule():
    class Shy(InformedInsurer):
        def bids(self, *arguments):
            return False

    reforms = {"shy": {"agent_classes": [Shy]}, "easy": {"eta_rule": lambda state: 1.1}}
    unmoved = TINY.replace({"insurers.pass_through": 1.0})  # Firms never respond to a rule.
    results = policy(unmoved, [1.1], reform=reforms, runs=2, workers=1)
    rows = results._by_reform()
    assert rows["shy"].loc["informed_volume", "mean"] == 0
    assert rows["easy"].loc["social_gain", "mean"] == pytest.approx(
        results._rows(1.1).loc["social_gain", "mean"]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("eta = 1.1\n", "must be a table of keys"),
        ("[none]\neta = 1.1\n", "name none is taken"),
        ("[a]\nfunds.count = 9\n", "in the reform a, a fork cannot change funds.count"),
        ("[a]\nregime.maching = 0.5\n", "did you mean"),
        ("[a]\nrule = 'mine'\n", "countercyclical"),
        ("[a]\nagent_classes = 'os.system'\n", "only from Python"),
    ],
)
def test_a_bad_file_of_reforms_is_refused(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        policy(TINY, reform=tmp_path / "r.toml")


def my_rule(state):
    return 1.1


def test_a_folder_keeps_its_reforms_keys_and_they_run_again(tmp_path, undrawn):
    scenario, out = Scenario(years=3, funds={"count": 40}), tmp_path / "policy"
    (file := tmp_path / "mine.toml").write_text(
        '["My plan"]\neta = 1.1\neta_schedule = [[2, 1.15]]\nrule = "countercyclical"\n'
        "[crash.shocks]\nasset_crash = 0.01\n"
        "[later.shocks]\nasset_crash = 0.01\nasset_crash_year = 2"
    )
    made = policy(scenario, [1.1], reform=[file, "lower_eta"], runs=1, out=out)
    file.unlink()
    assert (
        PolicyResults.load(out).reform_keys
        == made.reform_keys
        == {
            "My plan": {"eta": 1.1, "eta_schedule": [[2, 1.15]], "eta_rule": "countercyclical"},
            "crash": {"shocks.asset_crash": 0.01, "shocks.asset_crash_year": 0},
            "later": {"shocks.asset_crash": 0.01, "shocks.asset_crash_year": 2},
            "lower_eta": {"eta": 1.08},
        }
    )
    again = policy(scenario, [1.1], reform=out / "reforms.toml", runs=1)
    pd.testing.assert_frame_equal(again.reforms, made.reforms)
    own = policy(scenario, [1.1], reform={"own": {"eta_rule": my_rule}}, runs=1)
    assert own.reform_keys == {"own": {"eta_rule": "my_rule"}}


def test_a_reform_with_eta_and_a_schedule_follows_both():
    both = {"both": {"eta": 1.1, "eta_schedule": [[2, 1.16]]}}
    found = policy(Scenario(years=3, funds={"count": 40}), [1.1], reform=both, runs=1)
    assert found._by_reform()["both"].loc["mean_eta", "mean"] == pytest.approx(
        (1.1 + 1.1 + 1.16) / 3
    )


def test_the_other_responses_are_what_studies_of_those_scenarios_find():
    found = policy(TINY, [1.08], runs=2, workers=1)
    gains = found.responses.query("outcome == 'social_gain'").set_index("pass_through")
    for p, gain in gains["difference"].items():
        own = policy(TINY.replace({"insurers.pass_through": p}), [1.08], runs=2, workers=1)
        assert own._rows(1.08).loc["social_gain", "difference"] == pytest.approx(gain)
    usual = found._rows(1.08).loc["social_gain", "difference"]
    assert gains["difference"][0.1] < usual < gains["difference"][1.0]


def test_the_map_is_unsettled_where_the_study_itself_cannot_name_one_eta():
    etas = [1.04, 1.2]
    cells = policy(TINY, etas, runs=4, workers=1).unsettled
    for _, rows in cells.groupby(cells["rivals"] > 0):
        rate, cost, rivals = rows.iloc[len(rows) // 2]
        there = policy(TINY, etas, social_cost=rate, default_cost=cost, runs=4, workers=1)
        best = there._answer("eta_total")
        assert (best["low"] < best["high"]) == bool(rivals)
    assert 0 < (cells["rivals"] > 0).mean() < 1
