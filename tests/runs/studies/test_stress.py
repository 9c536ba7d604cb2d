"""Stresses, funded reinsurance and exposures."""

import math

import numpy as np
import pandas as pd
import pytest

from abm import InputError, LongevityMarket, Scenario
from abm.scenario.shocks import SHOCKS
from runs import Results, StressResults, plots, run, stress
from runs.analysis.wording import figure, in_words

SMALL = Scenario(years=4, funds={"count": 200})
THREE = SMALL.replace(
    {
        "eta": "auto",
        "regime.cost_of_capital": 0.0,
        "insurers.firms": [{"name": "Ash", "capital": 5.0, "book": 100.0, "credit_exposure": 1.2}],
        "insurers.reinsured": 0.5,
        "insurers.risk_aversion": 0.001,  # So that the swap has no loading to speak of.
        "reinsurers.firms": [{"name": "Birch Re", "capital": 0.5}],
        "investors.count": 0,
        "funded.opening_share": 0.2,
    }
)


def played(scenario, years=None):
    model = LongevityMarket(scenario)
    for _ in range(scenario.years if years is None else years):
        model.step()
    return model


def test_a_market_of_three_firms_by_hand():
    table = LongevityMarket(THREE)._world.liabilities.table
    rise = table.stress[-1] / table.value[-1]

    def solvency(assets, longevity):
        return math.sqrt(assets**2 + longevity**2 + 0.5 * assets * longevity)

    # Ash keeps the assets for 80 and the longevity of 30. It has swapped 50, and ceded 20.
    ash = solvency(0.06 * 1.2 * 80, 30 * rise) + 0.03 * 20
    birch, downgraded = 0.5 * 50 * rise, solvency(1.5 * 0.06 * 1.2 * 80, 30 * rise) + 0.6
    shortfall = 0.05 * 1.5 * 20 - 0.06 * 20
    after_credit = 5 + ash - 0.05 * 1.2 * 80
    found = stress(THREE, credit_loss=0.05, downgrade=0.5)
    expected = {
        ("Ash", "before"): (5 + ash, ash),
        ("Birch Re", "before"): (0.5 + birch, birch),
        ("Offshore 1", "before"): (1.2, 0.8),
        ("Ash", "credit_loss"): (after_credit, ash),
        ("Offshore 1", "credit_loss"): (-shortfall, 0.8),
        ("Ash", "downgrade"): (after_credit, downgraded),
        ("Ash", "after"): (after_credit - shortfall, solvency(1.5 * 0.06 * 1.2 * 100, 50 * rise)),
        ("Birch Re", "after"): (0.5 + birch, birch),
    }
    rows = found.firms.set_index(["firm", "stage"])[["own_funds", "solvency_capital"]]
    assert rows.loc[list(expected)].to_numpy() == pytest.approx(
        np.array([*expected.values()]), abs=1e-4
    )
    assert found.defaults[["firm", "cause"]].to_numpy().tolist() == [["Offshore 1", "the shocks"]]
    assert found.firms.query("stage == 'after'")["status"].tolist() == [
        "run_off",
        "active",
        "defaulted",
    ]


def test_a_named_firm_pays_its_recovery_and_may_bring_down_its_client():
    found = stress(THREE, fail="Offshore 1", recovery=0.25)
    own = found.firms.query("firm == 'Ash'").set_index("stage")["own_funds"]
    assert own["before"] - own["after"] == pytest.approx(0.75 * 20)
    assert found.defaults["cause"].tolist() == ["named", "others' failure"]


def test_the_regimes_own_stress_costs_a_reinsurer_about_its_solvency_capital():
    rows = stress(SMALL, "longevity").firms.query("kind == 'reinsurer'").groupby("stage").sum()
    loss = rows["own_funds"]["before"] - rows["own_funds"]["after"]
    assert loss == pytest.approx(rows["solvency_capital"]["before"], rel=0.1)
    years = played(
        SMALL.replace(shocks={"mortality_fall": 0.2, "mortality_fall_year": 0})
    ).history.years
    assert years["other_defaults"][0] == 0
    assert years["from_other_business"][0] > 0.7 * loss


def test_years_of_life_mean_the_same_in_a_stress_and_in_an_episode():
    calm = SMALL.replace({"mortality.volatility": 0.0})
    model = played(calm.replace(shocks={"life_years": 2.0, "life_years_year": 0}))
    assert model.history.years["life_revision"].tolist() == pytest.approx([2, 0, 0, 0], abs=0.01)
    fall = 1 - model._world.liabilities._longer_lives
    by_years, by_share = stress(calm, life_years=2.0), stress(calm, mortality_fall=fall)
    pd.testing.assert_frame_equal(by_years.firms, by_share.firms)


def test_the_market_stress_moves_the_sector_as_it_was_calibrated_to():
    sector = stress(Scenario(), "market", runs=8, workers=1)._sector("market")
    moves = sector.loc["after"] / sector.loc["before"]
    assert moves[["own_funds", "solvency_capital"]].tolist() == pytest.approx(
        [0.94, 1.14], abs=0.01
    )


def test_a_live_model_is_stressed_as_it_stands_and_left_as_it_was():
    model = played(SMALL, 2)
    found = stress(model, ["market", "longevity"], fail="Informed 1", reverse=True)
    closing = model.history.firms.query("year == 1").set_index("firm")["own_funds"]
    before = found.firms.query("stress == 'own' and stage == 'before'").set_index("firm")[
        "own_funds"
    ]
    assert before.to_numpy() == pytest.approx(closing[before.index].to_numpy())
    pd.testing.assert_frame_equal(
        found.firms, stress(SMALL, ["market", "longevity"], fail="Informed 1", year=2).firms
    )
    assert found.funds.query("stress == 'market'")["funding"].diff().iloc[2] < -0.02
    model.run_model()
    for name in ("years", "firms", "exposures"):
        pd.testing.assert_frame_equal(
            getattr(model.history, name), getattr(played(SMALL).history, name), check_exact=True
        )


def test_the_reverse_multiple_is_where_the_first_firm_gives_way():
    multiples = stress(THREE, credit_loss=0.01, reverse=True).reverse.set_index("event")["multiple"]
    assert multiples[["breach", "default"]].tolist() == pytest.approx([2 / 1.5, 6 / 1.5], rel=1e-3)
    for factor, status in ((0.99, "run_off"), (1.01, "defaulted")):
        loss = 0.01 * factor * multiples["insurer_default"]
        assert (
            stress(THREE, credit_loss=loss).firms.query("firm == 'Ash'")["status"].iloc[-1]
            == status
        )


def test_each_shock_can_strike_in_an_episode():
    shocks = {"credit_loss": 0.02, "downgrade": 0.5, "fail": ["Offshore 1"], "recovery": 0.9}
    shocks |= {"credit_loss_year": 0, "downgrade_year": 1, "fail_year": 2}
    history = played(THREE.replace(shocks=shocks, funds={"ready": 0.0})).history
    ash = history.firms.query("firm == 'Ash'").set_index("year")
    assert ash["own_funds_credit"].tolist() == pytest.approx([-0.02 * 1.2 * 80, 0, 0, 0])
    assert (ash["policy"] < -1).tolist() == [False, True, False, False]
    ceded = history.exposures.query("kind == 'funded'").set_index("year")["value"]
    assert ceded.index.tolist() == [0, 1]
    assert ash["own_funds_counterparties"][2] == pytest.approx(-0.1 * ceded[1], rel=0.2)


def test_a_move_in_yields_and_a_fall_in_death_rates_each_show_as_themselves():
    still = {"mortality.volatility": 0.0, "economy.yield_volatility": 0.0, "funds.ready": 0.0}
    shocks = {
        "yield_change": -0.01,
        "yield_change_year": 1,
        "mortality_fall": 0.1,
        "mortality_fall_year": 2,
    }
    ash = played(THREE.replace(still, shocks=shocks)).history.firms.query("firm == 'Ash'")
    assert (ash["own_funds_yields"].abs() > 1e-9).tolist() == [False, True, False, False]
    assert (ash["own_funds_longevity"].abs() > 1e-9).tolist() == [False, False, True, False]
    assert ash["own_funds_longevity"].min() < -0.5


def test_more_is_ceded_as_eta_rises_and_little_at_a_high_charge_for_new_deals():
    def ceded(**keys):
        history = played(SMALL.replace(keys)).history
        return (history.years["funded_volume"] / history.years["volume"]).tolist(), history

    shares = [ceded(eta=eta)[0][0] for eta in (1.08, 1.12, 1.16)]
    assert shares[0] < 0.1 < shares[1] < shares[2] - 0.05
    (usual, before), (raised, after) = ceded(), ceded(funded={"schedule": [[2, 0.1]]})
    assert raised[:2] == usual[:2]
    assert max(raised[2:]) < min(usual[2:]) / 5
    assert after.firms["policy"].equals(before.firms["policy"])  # Old deals keep their charge.
    assert after.years["floor_markup"][2] > before.years["floor_markup"][2]
    assert not any(ceded(risk_transfer=False)[0])


def test_equities_fall_in_a_crisis_and_keep_their_mean():
    world = LongevityMarket(SMALL)._world
    losses = np.random.default_rng(0).exponential(0.043, 20_000)
    mean = 0.98 * world._equities_in(0.0) + 0.02 * np.mean([*map(world._equities_in, losses)])
    assert (mean, world._equities_in(0.06)) == pytest.approx((1, 0.74), abs=0.005)


@pytest.mark.usefixtures("unrendered")
def test_a_runs_exposures_add_up_to_each_sectors_risk(tmp_path):
    run(SMALL, out=tmp_path)
    results = Results.load(tmp_path)
    end, kinds = results.years.iloc[-1], results.exposures.query("year == 3").groupby("kind").sum()
    assert set(kinds.index) == {"swap", "fund_swap", "funded", "retrocession", "note"}
    for column, total in (("liabilities", "risk"), ("stress_gain", "stress")):
        to_investors = kinds.loc[["note", "retrocession"], column].sum()
        assert to_investors == pytest.approx(end[f"{total}_investors"])
        net = (
            kinds.loc[["swap", "fund_swap", "funded"], column].sum()
            - kinds.loc["retrocession", column]
        )
        assert net == pytest.approx(end[f"{total}_reinsurers"], rel=0.02)
    causes = results.firms.query("firm == 'Informed 1'").filter(regex="^own_funds_").abs().max()
    assert len(plots.own_funds(results, "Informed 1").collections) == (causes > 1e-9).sum() > 5
    with pytest.raises(InputError, match="no firm called"):
        plots.own_funds(results, "Nobody")


@pytest.mark.usefixtures("unrendered")
def test_the_command(longevity, tmp_path):
    printed = longevity("stress", "--set", "funds.count=100", "--out", "s", "--json").json
    assert list(printed["stresses"]) == ["market", "credit", "longevity", "reinsurer", "offshore"]
    table = pd.read_csv("s/stress.csv")
    columns = "stress run firm kind stage own_funds solvency_capital cover status sector"
    assert list(table) == columns.split()
    assert len(StressResults.load("s").firms) == len(table)
    assert longevity("report", "s").code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fail", "Nobody"], "There are Informed 1"),
        (["--stress", "markit"], "did you mean market"),
        (["--credit-loss", 2], "credit_loss must be at most"),
        (["--mortality-fall", 0.1, "--life-years", 1], "not both"),
        (["--year", 30], "year must be below 30"),
        (["--recovery", 0.3], "recovery needs a firm"),
        (["paper", "--life-years", 1], "needs actuarial"),
    ],
)
def test_bad_input_is_named(longevity, tmp_path, flags, message):
    done = longevity("stress", *flags, "--set", "funds.count=20")
    assert (done.code, message in done.err) == (2, True)
    assert not list(tmp_path.iterdir())


def section(results, place=0):
    return list(results._declared().sections())[place]


def test_a_failed_insurer_counts_in_the_cover_with_no_own_funds_and_its_shortfall_stands_apart():
    results = stress(SMALL, fail="Informed 1")
    before = results.firms.query("stage == 'before' and sector == 'insurers'")
    covers = [
        before["own_funds"][first:].sum() / before["solvency_capital"].sum() for first in (0, 1)
    ]
    report, short = results._declared(), results.defaults["shortfall"][0]
    assert f"insurers' cover goes from {covers[0]:.0%} to {covers[1]:.0%}" in report.answer[0]
    assert "Informed 1 fails" in report.answer[1]
    assert report.table.rows[0][-1] == f"{short:.1f}"
    listed = section(results).tables[0].columns[0].cells
    assert "Investor 1" in set(results.firms["firm"]) - set(listed)


def test_the_named_stresses_bite_and_say_where_they_cannot():
    results = stress(SMALL, ["reinsurer", "offshore", "market"])
    reinsurer, offshore, market = results._declared().sections()
    assert "recovery rate has no effect" in reinsurer.text
    assert "calibrated" in market.text
    assert "no effect" not in offshore.text
    assert (
        "11 of the 11 insurers in breach, and the reinsurer Offshore 1 fails"
        in results._declared().answer[1]
    )
    firm = results.firms.query("stress == 'offshore' and firm == 'Informed 1'").set_index("stage")
    covers, money = firm["cover"][["before", "after"]], firm["own_funds"].diff().sum()
    row = offshore.tables[0].rows[1]
    assert row == (
        "Informed 1",
        *(f"{each:.0%}" for each in covers),
        f"{money:.1f}",
        "",
        "In breach",
    )


def test_credit_is_the_models_own_loss_of_one_year_in_200():
    sizes, rng = stress(SMALL, "credit").stresses["credit"], np.random.default_rng(0)
    losses = (rng.random(2_000_000) < 0.02) * rng.exponential(0.043, 2_000_000)
    assert sizes["credit_loss"] == pytest.approx(np.quantile(losses, 0.995), rel=0.02)
    loss = {"credit_loss": sizes["credit_loss"], "credit_loss_year": 0}
    calm, struck = (played(SMALL.replace(shocks=each), 1)._world.credit for each in ({}, loss))
    assert 0.006 * (struck.spread / calm.spread - 1) == pytest.approx(sizes["spread_change"])
    assert struck.downgrades == pytest.approx(sizes["downgrade"])


def test_every_shock_has_words():
    assert in_words({"yield_change": -0.005}) == "Yields fall by 0.5 points"
    assert len({in_words({name: 0.01}) for name in SHOCKS} - {in_words({})}) == len(SHOCKS)


def test_failures_are_listed_by_round_each_with_the_firm_that_brought_it_down():
    ceded = SMALL.replace({"funded.opening_share": 0.9, "insurers.reinsured": 0.0})
    results = stress(ceded, fail="offshore reinsurer", recovery=0.1)
    first, *others = results.defaults.itertuples()
    assert (first.firm, first.round, first.cause, first.caused_by) == ("Offshore 1", 1, "named", "")
    assert {(each.round, each.caused_by) for each in others} == {(2, "Offshore 1")}
    insurers = results.firms.query("stage == 'before' and sector == 'insurers'")["firm"]
    assert [each.firm for each in others] == insurers.tolist()
    assert "round 2, after Offshore 1" in section(results).tables[0].rows[1][-1]


def test_several_runs_are_summed_up_over_all_of_them():
    results = stress(SMALL, ["market"], credit_loss=0.11, runs=4, reverse=True, workers=1)
    counts = results.defaults.query("stress == 'own'")["firm"].value_counts()
    later_only = set(counts.index) - set(results.defaults.query("run == 0")["firm"])
    states = {row[0]: row[-1] for row in section(results, 1).tables[0].rows}
    assert later_only
    assert all(states[firm].startswith(f"Fails in {counts[firm]} of 4 runs") for firm in later_only)
    multiples = results.reverse.query("stress == 'own' and event == 'insurer_default'")["multiple"]
    assert (
        f"{figure(multiples.mean(), 2)} times as large to make one fail"
        in results._declared().answer[1]
    )
    assert len({results._sector(name)["cover"]["before"] for name in results.stresses}) == 1


def test_the_headline_of_a_credit_stress_gives_the_loss_alone_and_then_the_rest():
    results = stress(Scenario(funds={"count": 50}), "credit")
    covers, said = results._sector("credit")["cover"], results._declared().answer[0]
    assert covers["before"] > covers["credit_loss"] > 1 > covers["after"]
    steps = [f"{covers[stage]:.0%}" for stage in ("before", "credit_loss", "after")]
    assert "alone takes insurers' cover from {} to {}".format(*steps) in said
    assert f"to {steps[2]}" in said
