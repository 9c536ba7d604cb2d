"""`default_risk` is exact year by year, and its interval holds its level."""

import copy

import numpy as np
import pandas as pd
import pytest

from abm import LongevityMarket, Scenario
from runs import run, sweep
from runs.analysis.statistics import best_chance, summarize

FRAIL = Scenario(years=4, eta=1.05, funds={"count": 100}, economy={"yield_volatility": 0.02})
# The hazard leaves out a crisis that comes through an offshore reinsurer.
FRAIL = FRAIL.replace(funded={"max_share": 0.0, "opening_share": 0.0})
CONTAGION = {"shocks": {"mortality_fall": 0.5, "mortality_fall_year": 2}, "eta": 1.1}


class Crisis:
    """Stands in for the stream of crises, and strikes with a given loss."""

    def __init__(self, loss):
        self.random = lambda: 0.0
        self.standard_exponential = lambda: loss / FRAIL.insurers.crisis_loss


@pytest.mark.parametrize("changes", [{}, {"seed": 1}, CONTAGION])
def test_a_years_hazard_is_the_chance_of_the_losses_that_do_sink_an_insurer(changes):
    model = LongevityMarket(FRAIL.replace(changes))
    model.step(), model.step()
    before, rules = copy.deepcopy(model), FRAIL.insurers
    model.step()
    year = model.history.last_year
    assert bool(year["other_defaults"]) == (changes is CONTAGION)
    fatal = -rules.crisis_loss * np.log(year["default_risk"] / rules.crisis_chance)
    for loss, sinks in ((fatal - 1e-7, False), (fatal + 1e-7, True)):
        twin = copy.deepcopy(before)
        twin._world._crises = Crisis(loss)
        twin.step()
        assert (twin.history.last_year["defaults"] > 0) == sinks


def test_a_default_by_mortality_alone_counts_in_full_and_only_once():
    bare = FRAIL.replace(risk_transfer=False, insurers={"crisis_chance": 0.0})
    shocked = bare.replace(shocks={"mortality_fall": 0.7, "mortality_fall_year": 1})
    assert run(shocked).years["default_risk"].tolist() == [0, 1, 0, 0]
    assert best_chance(sweep(shocked, {"beta": [0.5]}, runs=2).summary) == "any_default"


def test_it_agrees_with_counting_and_has_less_noise():
    often = FRAIL.replace(years=2, funds={"count": 20}, insurers={"crisis_chance": 0.3})
    runs = sweep(often, {"beta": [0.5]}, runs=150, workers=1).runs
    gaps = runs["default_risk"] - runs["any_default"]
    assert abs(gaps.mean()) < 3 * gaps.sem()
    assert runs["default_risk"].var() < runs["any_default"].var() / 5


@pytest.mark.parametrize("count", [20, 200])
@pytest.mark.parametrize("jump", [0.0, 0.001, 0.01, 0.1])
def test_the_interval_holds_its_level_when_rare_runs_add_a_whole_default(count, jump):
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
