"""Pension increases, nominal yields, refunds of surplus, and a market in another country."""

import re

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.mortality import shipped_model
from abm.world.economy import expected_growth
from runs import calibrate, run, sweep
from runs.analysis.years import without_swamped_ratios

FULL = {"funds.increase_floor": -1.0, "funds.increase_cap": 100.0}
FIXED = {"funds.increase_cap": 0.0}
BASE = Scenario(years=6, funds={"count": 200})


def played(scenario):
    model = LongevityMarket(scenario)
    model.run_model()
    return model.history


@pytest.mark.parametrize(("floor", "cap"), [(0.0, 0.05), (0.0, 0.0), (0.02, 0.025), (-1.0, 100.0)])
def test_the_expected_change_in_a_real_pension_is_that_of_simulated_prices(floor, cap):
    scenario = Scenario(
        funds={"increase_floor": floor, "increase_cap": cap}, economy={"inflation_volatility": 0.04}
    )
    scores = np.random.default_rng(0).standard_normal(500_000)
    prices = 1.03 * np.exp(0.04 * np.append(scores, -scores) - 0.04**2 / 2)
    simulated = np.mean(np.clip(prices, 1 + floor, 1 + cap) / prices)
    assert expected_growth(scenario) == pytest.approx(simulated, abs=3e-5)


@pytest.mark.parametrize(("keys", "increases"), [(FIXED, [1, 1, 1]), ({}, [1.05, 1, 1.02])])
def test_pensions_in_money_rise_by_inflation_within_the_limits(keys, increases):
    inflation = [0.12, -0.03, 0.02]
    economy = pd.DataFrame(
        {
            "year": range(2024, 2028),
            "real_yield": 0.02,
            "equity_return": 0.05,
            "inflation": [0, *inflation],
        }
    )

    def paid(keys):
        model, amounts = (
            LongevityMarket(BASE.replace(keys, economy={"file": economy}, funds={"count": 1})),
            [],
        )
        for _ in inflation:
            model.step()
            amounts.append(model._world.liabilities.table.paid[-1])
        return np.array(amounts) / amounts[0]

    prices, rises = np.cumprod(np.add(inflation, 1)), np.cumprod(increases)
    assert paid(keys) * prices / paid(FULL) == pytest.approx(rises / rises[0] * prices[0])


def test_fixed_pensions_at_a_nominal_yield_are_worth_what_indexed_ones_are_at_that_real_yield():
    schemes = pd.DataFrame(
        {"name": ["A"], "members": 9000, "pensions": 0.1, "assets": 2.0, "age": 70}
    )
    keys = {
        "years": 1,
        "funds.file": schemes,
        "insurers.spread": 0.0,
        "economy.inflation_volatility": 0.0,
    }

    def value(column, rule):
        economy = pd.DataFrame({"year": [2024], column: 0.05, "equity_return": 0, "inflation": 0})
        model = LongevityMarket(Scenario(**keys | rule, economy={"file": economy}))
        return model._world.liabilities.table.value[0]

    assert value("nominal_yield", FIXED) == pytest.approx(value("real_yield", FULL))


@pytest.mark.parametrize("notes", ["none", "pass_through"])
def test_swaps_notes_and_matched_assets_follow_a_burst_of_inflation(notes):
    """It takes a sixth off real pensions, and must leave nobody much richer or poorer."""

    def after(inflation):
        economy = pd.DataFrame(
            {"year": range(2024, 2029), "real_yield": 0.02, "inflation": [0.03] * 4 + [inflation]}
        )
        economy["equity_return"] = economy["inflation"]
        keys = {"years": 4, "economy.file": economy, "insurers.matched": 1.0, "payout": 0.0}
        keys |= {"funds.hedge_ratio": 1.0, "insurers.restore_pace": 0.0, "insurers.buffer": 10.0}
        keys |= {
            "insurers.raise_share": 0.0,
            "insurers.target_cover": 1.9,
            "funds.refund_above": 0.0,
        }
        history = played(BASE.replace(keys | FIXED, securitization=notes))
        assert history.years["securitized"].any() == (notes != "none")
        return history.years.iloc[-1], history.firms.query("year == 3 and kind != 'investor'")

    (calm, firms), (burst, shrunk) = after(0.03), after(0.236)
    assert burst["liabilities"] / calm["liabilities"] == pytest.approx(1.03 / 1.236)
    assert burst["closing_funding"] == pytest.approx(calm["closing_funding"])
    assert shrunk["best_estimate"].to_numpy() == pytest.approx(firms["best_estimate"] / 1.2)
    assert shrunk["cover"].to_numpy() == pytest.approx(firms["cover"], abs=0.06)


def test_a_floor_above_the_cap_is_refused():
    with pytest.raises(InputError, match="increase_floor must be at most"):
        Scenario(funds={"increase_floor": 0.06})


def test_a_sponsor_takes_its_share_of_the_excess_from_the_year_that_it_may():
    funds = {"count": 1, "ready": 0.0, "funding": 2.0, "funding_spread": 0.0, "refund_from": 1}
    kept, taken = (
        played(BASE.replace(years=2, funds=funds | {"refund_above": level})).years
        for level in (0.0, 1.35)
    )
    excess = kept["closing_funding"][1] - 1.35
    assert taken["refunds"].tolist() == pytest.approx([0, 0.5 * excess * kept["risk_funds"][1]])
    assert taken["closing_funding"][1] == pytest.approx(1.35 + 0.5 * excess)
    assert taken["from_sponsors"][1] == pytest.approx(
        kept["from_sponsors"][1] - taken["refunds"][1]
    )
    assert taken["funding"][1] == taken["closing_funding"][0]


def test_funding_stays_sane_for_sixty_years():
    years = played(BASE.replace(years=60, risk_transfer=False)).years
    assert without_swamped_ratios(years)["buyout_funding"].max() < 2.5


def test_crises_that_do_not_suit_the_asset_charge_are_pointed_out():
    with pytest.warns(InputWarning, match="set insurers.crisis_loss = 0.022"):
        LongevityMarket(BASE.replace({"regime.asset_charge": 0.03}))


@pytest.mark.slow
@pytest.mark.usefixtures("unrendered")
@pytest.mark.filterwarnings(
    "error::abm.InputWarning", "ignore:.* does not change the opening (req|liab)"
)
def test_no_report_on_another_market_speaks_of_the_uk(tmp_path):
    shipped_model().save(tmp_path / "m.json")
    keys = {"unit": "$bn", "mortality.file": tmp_path / "m.json", "years": 2}
    scenario = BASE.replace(
        keys | FIXED | {"regime.asset_charge": 0.03, "insurers.crisis_loss": 0.022}
    )
    run(scenario, out=tmp_path / "a")
    sweep(scenario, {"eta": [1.1, 1.2]}, runs=1, out=tmp_path / "b")
    observed = pd.DataFrame({"year": [2025], "closing_funding": [1.0], "funding": [1.0]})
    calibrate(scenario, observed, {"funds.funding": (0.8, 1.2)}, samples=4, out=tmp_path / "c")
    pages = [(tmp_path / name / "report.html").read_text(encoding="utf-8") for name in "abc"]
    assert "Pensions are fixed in money" in pages[0]
    assert [re.findall(r"(?i)\buk\b|£|\bCMI\b|England", page) for page in pages] == [[]] * 3
