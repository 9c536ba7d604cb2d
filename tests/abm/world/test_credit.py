"""The spread, the matching adjustment and downgrades."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from abm import LongevityMarket, Scenario
from abm.inputs.economy_file import read_economy
from abm.world.credit import CreditCycle
from abm.world.streams import Streams
from agents.accounts.industry import Industry
from longevity_common.errors import InputError, InputWarning
from runs import run, stress

SMALL = Scenario(years=6, funds={"count": 200})
CALM = SMALL.replace(
    economy={"yield_volatility": 0, "spread_volatility": 0}, insurers={"crisis_chance": 0}
)
INSURERS = "kind in ('informed', 'uninformed')"


def test_the_spread_has_the_mean_and_the_memory_that_the_manual_gives():
    scenario = Scenario(insurers={"crisis_chance": 0.1})
    cycle, rng, spreads = CreditCycle(scenario, Streams(0, 0)), np.random.default_rng(0), []
    for loss in (rng.random(40_000) < 0.1) * rng.exponential(0.043, 40_000):
        cycle.advance(scenario, loss, 0.0)
        spreads.append(cycle.spread)
    assert np.mean(spreads) == pytest.approx(0.006, rel=0.02)
    assert pd.Series(np.log(spreads)).autocorr() == pytest.approx(0.4, abs=0.02)


def test_a_crisis_widens_the_spread_and_brings_downgrades_that_wear_off():
    calm = CALM.replace({"economy.spread_volatility": 0.3})
    crisis = calm.replace(shocks={"credit_loss": 0.02, "credit_loss_year": 0})
    ratio = run(crisis).years["spread"] / run(calm).years["spread"]
    assert ratio[:3].tolist() == pytest.approx([1, 1.8, 1.8**0.4])
    model, factors = LongevityMarket(crisis), []
    for _ in range(3):
        model.step()
        factors.append(model._industry.basis.rule.asset_factor)
    assert factors == pytest.approx([1.16, 1.08, 1.04])
    covers = [
        run(crisis.replace({"insurers.crisis_downgrade": each})).years["cover"][0]
        for each in (0, 8)
    ]
    assert 1 < covers[0] / covers[1] < 1.16


def test_older_formats_keep_a_fixed_spread_through_crises_and_real_years():
    keys = {"years": 4, "funds.count": 50, "insurers.crisis_chance": 1.0}
    with pytest.warns(InputWarning):
        model = LongevityMarket(Scenario(format=3, preset="uk-2007", **keys))
    model.run_model()
    assert set(model.history.years["spread"]) == {0.006}
    assert model._industry.basis.rule.asset_factor == 1


def test_a_wider_spread_leaves_gilts_alone_and_makes_a_buyout_cheaper():
    alone = CALM.replace({"funds.repair_share": 0.0, "funds.spread_hedge": 0.0})
    models = [
        LongevityMarket(alone.replace(shocks={"spread_change": size, "spread_change_year": 0}))
        for size in (0.0, 0.005)
    ]
    for model in models:
        model.step()
    usual, wide = (model.context.fund_sheets for model in models)
    assert wide.assets == pytest.approx(usual.assets, rel=1e-12)
    on_gilts = [each.industry.basis.schemes.value_at_rate for each in (usual, wide)]
    assert on_gilts[1] == pytest.approx(on_gilts[0])
    fall = wide.liabilities.sum() / usual.liabilities.sum()
    assert 0.92 < fall < 0.96
    firms = models[1].history.firms.query(INSURERS)
    assert firms["own_funds_yields"].abs().max() < 1e-9
    assert (firms["own_funds_spreads"] < 0).all()
    assert (firms["cover"] > models[0].history.firms.query(INSURERS)["cover"]).all()
    for model in models:
        model.step()
    years = [model.history.last_year for model in models]
    assert years[1]["spread"] == pytest.approx(0.011)
    cheaper = years[1]["price_against_gilts"] / years[0]["price_against_gilts"]
    assert cheaper == pytest.approx(fall, abs=0.01)
    assert years[0]["capacity_spreads"] == 0 < years[1]["capacity_spreads"]


def test_a_yield_and_a_spread_that_cancel_still_move_funds_assets():
    gilts = CALM.replace({"funds.spread_hedge": 0.0})  # Credit would not move, as the two cancel.
    results = stress(gilts, yield_change=-0.005, spread_change=0.005)
    funding = results.funds.set_index("stage")["funding"]
    assert funding["after"] > funding["before"] + 0.04
    both = {"yield_change": -0.005, "spread_change": 0.005}
    years = run(gilts.replace(shocks=both | {f"{name}_year": 0 for name in both})).years
    assert years["closing_funding"][0] > run(gilts).years["closing_funding"][0] + 0.04


def test_a_moving_spread_needs_no_more_revaluations(monkeypatch):
    counts, follow = [], Industry.revalue
    monkeypatch.setattr(Industry, "revalue", lambda self: (counts.append(1), follow(self)))
    for volatility in (0, 0.3):
        keys = {"economy.spread_volatility": volatility, "economy.yield_volatility": 0.007}
        LongevityMarket(CALM.replace(keys)).run_model()
        counts.append(0)
    first = counts.index(0)
    assert sum(counts[:first]) == sum(counts[first:])


def sheets(model, **keys):
    twin = model.fork({f"regime.{key}": value for key, value in keys.items()})
    return twin, stress(twin, spread_change=0.004).firms.query(INSURERS).set_index("stage")


def test_with_no_matching_adjustment_own_funds_are_those_on_gilts():
    keys = {"risk_transfer": False, "insurers.matched": 0.0}
    model = LongevityMarket(CALM.replace(keys))
    table = model._industry.basis.schemes
    adjustment = table.value_at_rate[-1] - table.value[-1]
    full, none = (sheets(model, matching=share)[1] for share in (1, 0))
    lost = full.loc["before", "own_funds"].sum() - none.loc["before", "own_funds"].sum()
    assert lost == pytest.approx(adjustment)
    assert none["solvency_capital"].tolist() == pytest.approx(full["solvency_capital"].tolist())
    # The assets behind the book fall with the spread, and the pensions on gilts do not.
    wide = model.fork({"shocks.spread_change": 0.004, "shocks.spread_change_year": 0})
    wide._world.liabilities.reprice(CALM.rate, 0.01)
    fall = table.value[-1] - wide._world.liabilities.table.value[-1]
    change = [
        each.loc["spreads", "own_funds"].sum() - each.loc["before", "own_funds"].sum()
        for each in (full, none)
    ]
    assert change == pytest.approx([0, -fall], abs=1e-9)


@pytest.mark.parametrize("eta", [1.06, 1.12])
def test_what_is_not_recognised_reaches_the_price_as_capital_does_whatever_eta_is(eta):
    model, floors = LongevityMarket(CALM.replace(risk_transfer=False, eta=eta)), []
    table = model._industry.basis.schemes
    adjustment = table.value_at_rate[:-1].sum() / table.value[:-1].sum() - 1
    for share in (1, 0.65):
        twin = model.fork({"regime.matching": share})
        twin.step()
        floors.append(twin.history.last_year["floor_markup"])
    assert floors[1] - floors[0] == pytest.approx(
        model.context.capital_cost.theta * 0.35 * adjustment
    )


def test_uk_2007_is_cheap_after_the_crises_and_dear_at_the_end():
    years = run(Scenario(preset="uk-2007", years=19, funds={"count": 1000})).years
    years = years.set_index("calendar_year")
    assert years.loc[2009, "spread"] == pytest.approx(0.006 * 0.037 / 0.014)
    prices = years["price_against_gilts"] * years["base_price"] / years["price"]
    assert prices.idxmin() == 2009
    assert prices[2012] < prices.median() < prices[[2024, 2025]].min()


@pytest.mark.parametrize(
    "text",
    [
        "year,credit_spread\n2024,0.014\n2025,0.028\n",
        "year,Credit spread\n2024,1.4%\n2025,2.8%\n",
        "year,spread (%)\n2024,1.4\n2025,2.8\n",
        "year,Credit spread (bps)\n2024,140\n2025,280\n",
        "year,credit_spread_bp\n2024,140\n2025,280\n",
        "Year;Spread, basis points\n2024;140,0\n2025;280,0\n",
        "year,credit_spread\n2024,140bp\n2025,280 bps\n",
        "All figures in %\nyear,inflation,spread (bp)\n2024,3,140\n2025,2,280\n",
        "year,inflation,spread\n,%,bp\n2024,3,140\n2025,2,280\n",
    ],
)
def test_spreads_are_read_in_shares_percent_or_basis_points(file, text):
    with pytest.warns(InputWarning, match="no column real_yield"):
        assert read_economy(file(text), 2025, 0, 0.014).spread_factors == pytest.approx([1, 2])


def test_a_users_spreads_are_followed_and_then_drawn(tmp_path):
    book = Workbook()
    book.active.append(["year", "real_yield", "equity_return", "inflation", "Spread (bp)"])
    for year, spread in ((2024, 70), (2025, 280)):
        book.active.append([year, 0.02, 0.05, 0.03, spread])
    book.save(tmp_path / "e.xlsx")
    spreads = run(CALM.replace({"economy.file": tmp_path / "e.xlsx"})).years["spread"]
    assert spreads[:3].tolist() == pytest.approx([0.003, 0.012, 0.006 * 2**0.4])


@pytest.mark.parametrize(
    ("cell", "message"),
    [("140", r"head the column credit_spread \(bp\)"), ("1.4", "write 1.4%"), ("-1%", "between")],
)
def test_a_spread_with_no_unit_or_below_zero_is_refused(cell, message):
    columns = {"real_yield": 0, "equity_return": 0, "inflation": 0, "credit_spread": cell}
    with pytest.raises(InputError, match=message):
        read_economy(pd.DataFrame({"year": [2024, 2025], **columns}), 2025, 0, 0.014)
