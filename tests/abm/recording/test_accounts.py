"""Identities that hold in every year of any scenario."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm import LongevityMarket, Scenario
from abm.columns import OWN_FUNDS_SOURCES
from abm.recording.causes import COLUMNS
from agents import PensionFund, UninformedInsurer
from agents.accounts.ledger import Outside
from agents.firm import Firm
from markets.securitization.note import Note

# Random scenarios draw advice that is of no interest here.
pytestmark = pytest.mark.filterwarnings("ignore::abm.InputWarning")

KEYS = {
    "seed": st.integers(0, 10**6),
    "eta": st.floats(1.005, 1.3),
    "requirement": st.sampled_from(["flat", "risk_based", "risk_based"]),
    "regime.schedule": st.sampled_from([[], [[2, 0.06, 1.0], [4, 0.0, 0.5]]]),
    "insurers.target_cover": st.sampled_from([1.0, 1.4, 3.0]),
    "insurers.informed_book": st.sampled_from([0.0, 40.0]),
    "insurers.uninformed_book": st.sampled_from([0.0, 90.0]),
    "insurers.reinsured": st.floats(0, 1),
    "insurers.spread": st.sampled_from([0.0, 0.006, 0.03]),
    "economy.spread_volatility": st.sampled_from([0.0, 0.3, 1.0]),
    "regime.matching": st.sampled_from([1.0, 0.65, 0.0]),
    "insurers.crisis_chance": st.sampled_from([0.0, 0.3]),
    "insurers.return_idle": st.booleans(),
    "insurers.restore_pace": st.sampled_from([0.0, 0.15]),
    "insurers.entry_chance": st.sampled_from([0.0, 1.0]),
    "insurers.exit_chance": st.sampled_from([0.0, 1.0]),
    "funded.max_share": st.sampled_from([0.0, 0.4, 1.0]),
    "shocks.credit_loss": st.sampled_from([0.0, 0.05]),
    "shocks.downgrade": st.sampled_from([0.0, 0.5]),
    "shocks.fail": st.sampled_from([[], ["largest reinsurer"]]),
    "beta": st.floats(0, 0.95),
    "theta": st.floats(0, 0.9),
    "payout": st.floats(0, 1),
    "rate": st.floats(-0.04, 0.06),
    "economy.yield_volatility": st.sampled_from([0.0, 0.007, 0.03]),
    "insurers.matched": st.floats(0, 1),
    "funds.buy_ins": st.booleans(),
    "funds.funding": st.floats(0.5, 1.3),
    "funds.equity_share": st.floats(0, 1),
    "funds.repair_share": st.floats(0, 1),
    "shocks.equity_crash": st.sampled_from([0.0, 1.0]),
    "securitization": st.sampled_from(["none", "by_scheme", "pass_through", "tranche", "index"]),
    "swaps": st.sampled_from(["menu", "menu", "first_best", "single", "none"]),
    "funds.hedge_from": st.sampled_from([0.0, 5.0]),
    "reinsurers.count": st.integers(0, 3),
    "reinsurers.share_low": st.floats(0.05, 0.95),
    "reinsurers.longevity_share": st.floats(0, 1),
    "reinsurers.diversification": st.floats(0, 1),
    "investors.ambiguity": st.sampled_from([0.0, 0.005]),
    "collateral": st.sampled_from(["net_worth", "reserves"]),
    "valuations.law": st.sampled_from(["uniform", "uniform", "beta", "normal"]),
    "funds.count": st.integers(1, 120),
    "funds.ready": st.floats(0.05, 1),
    "funds.always_sell": st.booleans(),
    "insurers.informed": st.integers(0, 3),
    "insurers.uninformed": st.integers(1, 3),
    "insurers.fringe": st.sampled_from([False, False, True]),
    "insurers.asset_volatility": st.sampled_from([0.0, 0.02, 0.15]),
    "investors.count": st.integers(0, 2),
    "investors.unlimited": st.booleans(),
    "notes.term": st.integers(0, 4),
    "mortality.volatility": st.sampled_from([0.0, 1.0, 8.0]),
    "mortality.process": st.sampled_from(["trend", "trend", "random_walk", "arima"]),
    "funds.increase_cap": st.sampled_from([0.0, 0.05, 100.0]),
    "funds.refund_above": st.sampled_from([0.0, 0.5, 1.35]),
    "mortality.age_noise": st.booleans(),
    "eta_schedule": st.sampled_from([[], [[3, 1.25]], [[1, 1.1], [5, 1.02]]]),
    "shocks.asset_crash": st.sampled_from([0.0, 0.1, 1.0]),
    "shocks.withdrawal": st.sampled_from([0.0, 0.5, 1.0]),
    "shocks.disclosure": st.sampled_from([0.0, 0.9, -1.0]),
    "shocks.disclosure_year": st.integers(0, 4),
    "stylised.common_shock": st.sampled_from([0.0, 0.1]),
}


@st.composite
def scenarios(draw, years=8):
    preset = draw(st.sampled_from(["uk", "uk", "paper"]))
    money = st.floats(0, 10 if preset == "uk" else 0.05)
    capitals = ["insurers.informed_capital", "insurers.uninformed_capital", "investors.capital"]
    capitals.append("reinsurers.capital")
    keys = draw(st.fixed_dictionaries(KEYS | dict.fromkeys(capitals, money)))
    if preset == "uk":
        keys["shocks.mortality_fall"] = draw(st.sampled_from([0.0, 0.2, 0.9]))
        keys["shocks.yield_change"] = draw(st.sampled_from([0.0, -0.05, 0.05]))
        keys["shocks.spread_change"] = draw(st.sampled_from([0.0, -0.05, 0.02]))
        keys["shocks.pandemic"] = draw(st.sampled_from([0.0, 20.0]))
    return Scenario(preset=preset, years=years, **keys)


def agents(model, kind):
    return [agent for agent in model.agents if isinstance(agent, kind)]


def assert_prices_stay_between_the_floor_and_eta(years, model):
    if model.assumptions.insurers.fringe:
        assert years.pop("total_capacity").isna().all()
    assert (
        np.isfinite(
            years.filter(
                regex="^(?!concentration|cover|.*funding|price_against|life_|break_even|yearly_|.*_loading|.*_share)"
            )
        )
        .all()
        .all()
    )
    eta = years["eta_new_business"]
    assert (years["markup"] <= eta + 1e-9).all()
    assert (years["markup"] >= years["floor_markup"] - 1e-9).all()
    assert (years["floor_markup"] >= 1).all()
    recovered = years["floor_markup"] >= 1 + model.context.capital_cost.theta * (eta - 1) - 1e-9
    # Where θ follows duration, the model keeps only the last year's.
    assert recovered.iloc[-1 if model.assumptions.theta_duration else 0 :].all()
    assert (years["price"] >= years["markup"] - 1e-9).all()


def assert_the_parts_of_capacity_sum_to_its_change(years):
    parts = years.filter(like="capacity_")
    assert parts.shape[1] == 10
    scale = 1e-9 * (1 + parts.abs().max(axis=None))
    change = years["capacity"].diff().fillna(0)
    assert parts.sum(axis=1).to_numpy() == pytest.approx(change.to_numpy(), abs=scale)


def assert_the_causes_sum_to_each_change_in_net_worth(firms):
    change = firms["net_worth"] - firms["opening_net_worth"]
    scale = 1e-12 * (1000 + firms["assets"].abs().max())
    assert firms[list(COLUMNS)].sum(axis=1).to_numpy() == pytest.approx(change, rel=0, abs=scale)
    opening = firms.groupby("firm")["own_funds"].shift()
    gaps = (firms["own_funds"] - opening - firms[OWN_FUNDS_SOURCES].sum(axis=1)).dropna()
    assert gaps.to_numpy() == pytest.approx(0, abs=scale)


def assert_the_years_are_sound(model):
    """These hold in any episode, so each test lends its own."""
    years = model.history.years
    assert_prices_stay_between_the_floor_and_eta(years.copy(), model)
    assert_the_parts_of_capacity_sum_to_its_change(years)
    assert_the_causes_sum_to_each_change_in_net_worth(model.history.firms)


@given(scenarios())
def test_cash_and_liabilities_reconcile(scenario):
    model = LongevityMarket(scenario)
    ledger, liabilities = model._industry.ledger, model._world.liabilities
    industry, pensions = model._industry, 0.0
    while model.running:
        model.step()
        funds, firms = agents(model, PensionFund), agents(model, Firm)
        cash = sum(fund.assets for fund in funds)
        cash += sum(firm.assets for firm in model._industry.firms)
        cash += sum(
            ledger.balance(note.escrow)
            for note in model._industry.contracts
            if isinstance(note, Note)
        )
        assert cash == pytest.approx(-ledger.balances[: len(Outside)].sum(), rel=0, abs=1e-9)

        held = sum(fund.liabilities for fund in funds)
        held += sum(industry.sheet(h).book.public for h in [*industry.firms, industry.guarantor])
        assert held == pytest.approx(liabilities.table.value.sum(), rel=0, abs=1e-9)

        pensions += liabilities.table.paid.sum()
        lost = sum(row["members_loss"] for row in model.history.year_rows)
        assert ledger.balance(Outside.MEMBERS) == pytest.approx(pensions - lost, rel=0, abs=1e-9)
        year = pd.Series(model.history.last_year)
        assert year.filter(like="risk_").sum() == pytest.approx(year["liabilities"], abs=1e-9)
        offshore = model.history.exposures.query("year == @model.year - 1 and kind == 'funded'")
        taken = [f.sheet.contracts.exposure for f in industry.firms if f.kind == "offshore"]
        assert offshore["liabilities"].sum() == pytest.approx(sum(taken), abs=1e-9)
        for firm in firms:
            assert ((firm.book.unhedged > -1e-9) & (firm.book.unhedged < 1 + 1e-9)).all()
    assert_the_years_are_sound(model)


@pytest.mark.slow
@settings(max_examples=8)
@given(scenarios(years=110).filter(lambda scenario: scenario.preset == "uk"))
def test_the_accounts_hold_until_every_pension_is_paid(scenario):
    model = LongevityMarket(scenario)
    model.run_model()
    assert_the_years_are_sound(model)
    assert model.history.last_year["liabilities"] == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
@given(scenarios())
def test_solvency_governs_every_purchase(scenario):
    # A downgrade would be in `eta_new_business` and not in `eta`, and so hide the relief.
    no_downgrades = {"shocks.downgrade": 0.0, "insurers.crisis_downgrade": 0.0}
    model = LongevityMarket(scenario.replace(no_downgrades, requirement="flat"))
    model.run_model()
    assert_the_years_are_sound(model)
    firms = model.history.firms.query("kind in ('informed', 'uninformed')")
    firms = firms.assign(opening_net_worth=firms["opening_net_worth"] + firms["policy"])
    buyers = firms[firms["volume"] > 0]
    # A deal is tested against the requirement after the reinsurance that insurers expect.
    deals = model.history.deals.merge(model.history.years[["year", "eta", "eta_new_business"]])
    relief = (deals["eta"] - deals["eta_new_business"]) * deals["size"] * deals["reserved"]
    expected = relief.groupby([deals["year"], deals["insurer"]]).sum()
    for row in buyers.itertuples():
        assert row.opening_net_worth + row.new_business + expected[row.year, row.firm] > -1e-9
    assert (buyers["opening_net_worth"] > -1e-9).all()
    status_before = firms.groupby("firm")["status"].shift(fill_value="active")
    assert (firms.loc[(status_before != "active") & (firms["policy"] <= 0), "volume"] == 0).all()
    assert ((firms["status"] == "active") <= (firms["net_worth"] > -1e-9)).all()
    defaulted = firms[firms["status"] == "defaulted"]
    shortfall = defaulted["best_estimate"] - defaulted["assets"]
    assert shortfall.sum() == pytest.approx(model.history.years["members_loss"].sum())


@given(scenarios())
def test_the_three_parts_of_5_5_explain_net_worth(scenario):
    """With no contracts to absorb it, any error in those parts would show up under hedges."""
    model = LongevityMarket(scenario.replace(risk_transfer=False, shocks={"fail": []}))
    model.run_model()
    assert_the_years_are_sound(model)
    firms = model.history.firms
    assert firms["hedges"].to_numpy() == pytest.approx(0, abs=1e-9)


def test_money_that_a_users_agent_moves_within_a_year_is_accounted_for(small):
    class Leaks(UninformedInsurer):
        def capital_call(self, scarcity_rent):
            self.receive(Outside.SHAREHOLDERS, 0.001)
            return 0.0

    model = LongevityMarket(small, agent_classes=[Leaks])
    model.run_model()
    assert_the_years_are_sound(model)


def test_both_sums_fail_when_money_moves_for_no_cause(small):
    model = LongevityMarket(small)
    model.step()
    model._industry.firms[0].receive(Outside.SHAREHOLDERS, 0.001)
    model.run_model()
    with pytest.raises(AssertionError):
        assert_the_parts_of_capacity_sum_to_its_change(model.history.years)
    with pytest.raises(AssertionError):
        assert_the_causes_sum_to_each_change_in_net_worth(model.history.firms)


def test_each_part_of_capacity_is_what_the_other_tables_give(small):
    """With a flat requirement and no contracts, each part has a closed form."""
    keys = {"requirement": "flat", "risk_transfer": False, "insurers.target_cover": 1.0}
    keys |= {"insurers.buffer": 1.0, "insurers.crisis_chance": 0.0, "insurers.matched": 0.0}
    keys |= {"economy.yield_volatility": 0.0, "insurers.uninformed_capital": 30.0}
    keys |= {"insurers.entry_chance": 0.0, "insurers.exit_chance": 0.0}
    keys |= {"economy.spread_volatility": 0.0, "insurers.pass_through": 1.0}
    model = LongevityMarket(small.replace(keys, eta_schedule=[[0, 1.12], [5, 1.1]]))
    model.run_model()
    years, deals = model.history.years, model.history.deals
    firms = model.history.firms.query("kind in ('informed', 'uninformed')")
    assert (firms["net_worth"] > 0).all()
    firms = firms.groupby("year").sum(numeric_only=True)
    written = deals.eval("size * reserved").groupby(deals["year"]).sum()
    books = firms["best_estimate"].shift(fill_value=330.0) + written
    surplus = firms["assets"] - firms["best_estimate"]
    premium = years["premium"] - years["deal_costs"]
    margin, shareholders = premium - written, firms["capital_raised"] + firms["dividends"]
    capital = {
        "equity_raised": years["capital_raised"],
        "capital_returned": -years["dividends"],
        "new_business": premium - years["eta"] * written,
        "run_off": (years["eta"] - 1) * (books - firms["best_estimate"]),
        "earnings": surplus - surplus.shift(fill_value=38.5 + 0.12 * 330) - margin - shareholders,
        "transfer": 0 * written,
        "yields": 0 * written,
    }
    strain = years["eta_new_business"] - years["floor_markup"]
    for part, amounts in capital.items():
        expected = (amounts / strain).to_numpy()[:-1]
        assert years[f"capacity_{part}"].to_numpy()[1:] == pytest.approx(expected, abs=1e-9), part


@pytest.mark.parametrize("shock", ["credit_loss", "asset_crash", "mortality_fall"])
def test_a_shocks_loss_of_capacity_is_not_put_down_to_earnings(shock):
    keys = {"crisis_chance": 0.0, "crisis_downgrade": 0.0}
    calm = Scenario(years=3, funds={"count": 100}, insurers=keys)
    size = 0.1 if shock == "mortality_fall" else 0.01
    rows = []
    for scenario in (calm, calm.replace(shocks={shock: size, f"{shock}_year": 0})):
        model = LongevityMarket(scenario)
        model.run_model()
        rows.append(model.history.years[["capacity_earnings", "capacity_shocks"]])
    earnings, shocks = (rows[1] - rows[0]).iloc[1]
    assert shocks < -1
    assert earnings > 0.05 * shocks
    assert not rows[0]["capacity_shocks"].any()
    assert rows[1]["capacity_shocks"][2] == 0
