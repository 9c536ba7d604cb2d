"""`default_risk` and `default_loss` agree with brute force, and their intervals hold."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from abm import LongevityMarket, Scenario
from abm.recording import default_risk
from agents import Contract, Firm, Position, Reinsurer
from agents.accounts.ledger import Outside
from markets import Market
from runs import run, sweep
from runs.analysis.statistics import best_chance, summarize

FRAIL = Scenario(years=4, eta=1.05, funds={"count": 30}, economy={"yield_volatility": 0.02})
STILL = FRAIL.replace({"insurers.asset_volatility": 0, "mortality.volatility": 0, "years": 2})
ALONE = {"funded.max_share": 0.0, "funded.opening_share": 0.0}
OFFSHORE = {"funded.opening_share": 0.6, "insurers.reinsured": 0.3, "funded.credit_exposure": 4}
REINSURERS = {"shocks": {"mortality_fall": 0.5, "mortality_fall_year": 1}, "eta": 1.1}
NO_CYCLE = ALONE | {"economy.spread_volatility": 0.0, "insurers.crisis_downgrade": 0.0}
UNMATCHED = ALONE | {"regime.matching": 0.5}
NAMED = {"shocks": {"fail": ["Offshore 1"], "fail_year": 1, "recovery": 0.9}}


class Draws:
    """Stands in for a stream, and gives a crisis of this size, or this normal score."""

    def __init__(self, value):
        self.random = lambda: 0.0
        self.standard_exponential = self.standard_normal = lambda: value


def a_year_in(scenario):
    model = LongevityMarket(scenario)
    model.step()
    return model


def next_year(model, crisis=0.0, trend=0.0):
    twin = copy.deepcopy(model)
    twin._world._crises, twin._world.liabilities._surprises = Draws(crisis), Draws(trend)
    twin.step()
    return twin.history.last_year


def least_that_sinks(sinks, safe, fatal):
    for _ in range(10):
        middle = (safe + fatal) / 2
        safe, fatal = (safe, middle) if sinks(middle) else (middle, fatal)
    return fatal


@pytest.mark.parametrize("changes", [ALONE, OFFSHORE, REINSURERS, NAMED, NO_CYCLE, UNMATCHED])
def test_a_years_risk_is_the_chance_of_the_credit_losses_that_do_sink_an_insurer(changes):
    model = a_year_in(STILL.replace(changes))
    fatal = least_that_sinks(lambda size: next_year(model, size)["defaults"], 0, 4)
    assert bool(next_year(model, fatal)["other_defaults"]) == (
        changes in (OFFSHORE, REINSURERS, NAMED)
    )
    chance = STILL.insurers.crisis_chance * np.exp(-fatal)
    for size in (0, 2 * fatal):  # Whichever way the year itself fell.
        assert next_year(model, size)["default_risk"] == pytest.approx(chance, rel=0.03)


def test_the_expected_loss_is_the_mean_of_the_losses_that_crises_do_cause():
    model = a_year_in(STILL.replace(OFFSHORE))
    sizes = np.arange(0.2, 8, 0.4)
    years = pd.DataFrame([next_year(model, size) for size in sizes])
    chances = STILL.insurers.crisis_chance * 0.4 * np.exp(-sizes)
    assert years["default_loss"][0] == pytest.approx(years["members_loss"] @ chances, rel=0.04)


@pytest.fixture
def fine_lattice(monkeypatch):
    """With no asset risk to smooth it, the usual lattice gives a tail of 0.7% in steps of 0.2%."""
    monkeypatch.setattr(default_risk, "_REPLAYS", (17711, 1, 10946))
    monkeypatch.setattr(default_risk, "_replays", default_risk._replays.__wrapped__)


def test_a_years_risk_covers_longer_lives(fine_lattice):
    keys = {"risk_transfer": False, "insurers.crisis_chance": 0, "mortality.volatility": 3}
    # The replay leaves schemes' own deaths and the economy as they fell, so they stand still here.
    keys |= {"funds.ready": 0.0, "economy": {"yield_volatility": 0.0, "spread_volatility": 0.0}}
    model = a_year_in(STILL.replace(keys))
    fatal = least_that_sinks(lambda score: next_year(model, trend=-score)["defaults"], 0, 6)
    for score in (0, 2):  # Whichever way the year itself fell.
        assert next_year(model, trend=score)["default_risk"] == pytest.approx(
            ndtr(-fatal), rel=0.15
        )


class Debt(Contract):
    """The taker owes the hedger a fixed sum."""

    def positions(self, basis):
        return Position(self.owed), Position(-self.owed)


def chain_of_debts(*sectors):
    """Each firm owes 12 to the one before it, and the first to an insurer. The last is broke."""

    class Chain(Market):
        def open_year(self):
            firms = [self.firms("insurers")[0]] if self.basis.year == 1 else []
            for place, sector in enumerate(sectors if firms else [], 1):
                kind = type("Link", (Firm,), {"sector": sector})
                firms.append(self.add_firm(kind, f"Link {place}", 1.0))
                debt = Debt(*firms[-2:])
                debt.owed = 12.0
                self.sign(debt)
            if firms:
                self.ledger.pay(firms[0].account, Outside.SHAREHOLDERS, 12.0)

        def clear(self, auction):
            return {}

    return Chain


@pytest.mark.parametrize("sectors", [("reinsurers", "investors"), ("investors", "reinsurers")])
def test_the_replay_spreads_failures_as_the_cascade_does_whichever_way_debts_run(sectors):
    # The debts are fixed sums, so nothing but the cascade may move the firms' surplus.
    calm = STILL.replace(economy={"yield_volatility": 0, "spread_volatility": 0})
    calm = calm.replace(insurers={"crisis_chance": 0})
    year = run(calm, market_classes=[chain_of_debts(*sectors)]).years.iloc[1]
    assert (year["defaults"], year["other_defaults"], year["default_risk"]) == (1, 2, 1)
    assert year["default_loss"] == pytest.approx(year["members_loss"])


def test_an_entrant_reinsurer_fails_after_the_investor_who_owes_it():
    model = LongevityMarket(STILL)
    industry, investor = model._industry, model._industry.in_sector("investors")[0]
    entrant = model.context.create_firm(Reinsurer, "Entrant", 1.0)
    for hedger, taker, owed in ((entrant, investor, 10.0), (industry.firms[0], entrant, 12.0)):
        debt = Debt(hedger, taker)
        debt.owed = owed
        industry.post(debt)
    cash, before = 1 + investor.assets, industry.firms[0].assets
    assert industry.resolve_defaults() == [investor, entrant]
    assert industry.firms[0].assets - before == pytest.approx(cash)


def test_a_named_insurer_is_sure_to_fail():
    years = run(FRAIL.replace(shocks={"fail": ["Informed 1"], "fail_year": 1})).years
    assert years["default_risk"].tolist()[1:] == [1, 0, 0]
    assert years["default_loss"][1] == pytest.approx(years["members_loss"][1], rel=0.01)


def test_a_default_by_mortality_alone_counts_in_full_and_only_once():
    bare = FRAIL.replace(risk_transfer=False, insurers={"crisis_chance": 0.0})
    shocked = bare.replace(shocks={"mortality_fall": 0.7, "mortality_fall_year": 1})
    assert run(shocked).years["default_risk"].tolist() == pytest.approx([0, 1, 0, 0])
    assert best_chance(sweep(shocked, {"beta": [0.5]}, runs=2).summary) == "any_default"


@pytest.mark.slow
def test_it_agrees_with_counting_and_has_less_noise():
    often = {"years": 1, "insurers.crisis_chance": 0.3, "insurers.asset_volatility": 0.02}
    often |= {"economy.spread_volatility": 0.3, "regime.matching": 0.8}
    runs = sweep(FRAIL.replace(OFFSHORE | often), {"beta": [0.5]}, runs=200, workers=1).runs
    runs["failures"] = 11 * runs["yearly_default_risk"]
    runs["members_loss"] /= 1 + FRAIL.rate
    pairs = {"default_risk": "any_default", "failures": "defaults", "default_loss": "members_loss"}
    for estimate, count in pairs.items():
        gaps = runs[estimate] - runs[count]
        assert abs(gaps.mean()) < 3 * gaps.sem()
        assert runs[estimate].var() < runs[count].var() / 5


def made_up(risks, counts):
    runs = pd.DataFrame({"default_risk": risks, "any_default": counts, "default_loss": 1.0})
    summary = summarize(runs.assign(setting=0, run=runs.index), 0).set_index("outcome")
    return summary[["mean", "low", "high"]]


def test_defaults_are_counted_where_that_has_less_noise():
    until_the_first = np.random.default_rng(0).exponential(size=200)
    for total, is_counted in ((3.0, True), (0.3, False)):
        found = made_up(until_the_first.clip(max=total), (until_the_first < total).astype(int))
        assert found.loc["default_risk"].equals(found.loc["any_default"]) == is_counted
        assert found.loc["default_risk", "low"] < 1 - np.exp(-total) < found["high"].iloc[1]


def test_an_estimate_that_rests_on_one_run_leaves_room_for_more_like_it():
    found = made_up([1e-6] * 39 + [0.01], [0] * 40)
    assert found.loc["default_risk", "high"] > 0.08


@pytest.mark.parametrize("count", [20, 200])
@pytest.mark.parametrize("jump", [0.0, 0.001, 0.01, 0.1])
def test_the_interval_of_earlier_results_holds_when_rare_runs_add_a_whole_default(count, jump):
    rng, trials = np.random.default_rng(0), 400
    risks = 0.03 * rng.lognormal(-0.125, 0.5, (trials, count)) + (
        rng.random((trials, count)) < jump
    )
    risks = np.vstack([np.zeros(count), risks])
    runs = (
        pd.DataFrame(risks).stack().rename_axis(["setting", "run"]).reset_index(name="default_risk")
    )
    found = summarize(runs, 0, ["default_risk"]).iloc[1:]
    for low, high in (("low", "high"), ("difference_low", "difference_high")):
        assert ((found[low] <= 0.03 + jump) & (0.03 + jump <= found[high])).mean() >= 0.93


@pytest.mark.parametrize("eta", [1.04, 1.12, 1.16])
def test_the_interval_holds_its_level_on_samples_of_real_runs(eta):
    """The table has the runs of `uk` that docs/policy.md describes."""
    pool = pd.read_csv(Path(__file__).with_name("uk-risks.csv")).query("eta == @eta")
    trials, count = 200, 40
    samples = pool.sample(trials * count, replace=True, random_state=0)
    samples["setting"], samples["run"] = np.divmod(np.arange(trials * count), count)
    found = summarize(samples, 0, ["default_risk"])
    true = pool["default_risk"].mean()
    assert ((found["low"] <= true) & (true <= found["high"])).mean() >= 0.9
    assert eta != 1.12 or (found["high"] / found["low"]).median() < 1.5
