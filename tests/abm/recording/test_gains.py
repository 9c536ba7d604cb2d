"""The account of who gains, on markets small enough to work by hand."""

import numpy as np
import pytest

from abm import LongevityMarket, Scenario
from agents.accounts.ledger import Outside
from runs import run

# Each year brings schemes worth 1, with next to no risk. The fringe buys them all at η.
BY_HAND = Scenario(
    preset="paper",
    years=2,
    rate=0.02,
    beta=0.0,
    valuations={"low": 0.9999, "high": 1.0001},
    stylised={"noise_sd": 0.0001},
    funds={"count": 50, "running_costs": 0.03, "funding": 0.9, "funding_spread": 0.0},
    insurers={"informed": 0, "informed_capital": 0.0},
    reinsurers={"count": 0},
    investors={"count": 0},
)


def totals(scenario):
    return run(scenario).runs.iloc[0]


@pytest.mark.parametrize("eta", [1.1, 1.3])
def test_a_price_only_moves_money_and_the_total_is_the_running_costs_saved(eta):
    found, years = totals(BY_HAND.replace(eta=eta)), 1 + 1 / 1.02
    assert found["funds_gain"] == pytest.approx((1.03 - eta) * years, abs=1e-4)
    assert found["shareholders_gain"] == pytest.approx((eta - 1) * years, abs=1e-4)
    assert found["total_gain"] == pytest.approx(0.03 * years, abs=1e-4)
    assert found["sponsor_loss"] == found["default_loss"] == 0


def test_shareholders_pay_for_the_capital_that_they_leave_in():
    scenario = BY_HAND.replace(theta=0.4)
    stake, k = 0.1 * 1.02, LongevityMarket(scenario).context.capital_cost.yearly
    expected = 0.1 * (1 + 1 / 1.02) - k * stake / 1.02**2
    assert totals(scenario)["shareholders_gain"] == pytest.approx(expected, abs=1e-4)


def test_members_risk_their_funds_shortfall_against_the_pensions_on_gilts():
    unsold = BY_HAND.replace({"years": 1, "funds.ready": 0.0, "funds.sponsor_failure": 0.01})
    paid = 0.08 * 1.02
    shortfall = (1.02 - paid) - (0.9 * 1.02 - paid)
    assert totals(unsold)["sponsor_loss"] == pytest.approx(0.01 * shortfall / 1.02, rel=1e-3)
    assert totals(unsold.replace({"funds.funding": 1.2}))["sponsor_loss"] == 0


def test_shareholders_yearly_gains_add_up_to_their_cash_flows():
    """Through entry and a default, from the tables of firms and of cash."""
    scenario = Scenario(years=8, funds={"count": 200}, shocks={"fail": ["Uninformed 2"]})
    scenario = scenario.replace({"insurers.entry_scale": 0.5})
    model = LongevityMarket(scenario)
    opening = sum(firm.sheet.surplus for firm in model._industry.firms)
    put_in = -model._industry.ledger.balance(Outside.SHAREHOLDERS)
    results = run(scenario)
    years, firms = results.years, results.firms.query("status != 'defaulted'")
    assert years[["defaults", "entries"]].sum().all()
    discounts = 1 / (1 + years["real_yield"]).cumprod()
    stakes = (firms["assets"] - firms["best_estimate"]).groupby(firms["year"]).sum().to_numpy()
    flows = -np.diff(years["from_shareholders"], prepend=put_in)
    costs = LongevityMarket(scenario).context.capital_cost.yearly * np.append(opening, stakes[:-1])
    expected = (flows - costs) @ discounts + stakes[-1] * discounts.iloc[-1] - opening
    assert results.runs["shareholders_gain"][0] == pytest.approx(expected)


HEDGING = Scenario(
    years=3,
    theta=0.0,  # So that the best hedge is a full one.
    swaps="first_best",
    funds={"count": 20, "ready": 1.0, "closed": 1.0, "funding": 0.5, "buy_ins": False},
    reinsurers={"count": 1, "capital": 200.0},
)


def test_a_reinsurer_who_knows_a_funds_type_leaves_it_next_to_no_gain():
    results = run(HEDGING)
    swaps = results.swaps.query("kind == 'fund'")
    paid = (swaps["ceded"] * swaps["loading"]).sum()
    assert paid > 5
    assert abs(results.runs["funds_gain"][0]) < 0.05 * paid


def test_cover_that_is_lost_and_bought_again_is_not_a_gain_twice():
    keys = {"shocks.fail": ["Reinsurer 1"], "shocks.fail_year": 0, "shocks.recovery": 1.0}
    years = run(HEDGING.replace(keys | {"reinsurers.count": 2})).years
    first = run(HEDGING).swaps.query("kind == 'fund' and year == 0")
    assert years["fund_swap_volume"][1] > 0.2 * years["fund_swap_volume"][0]
    # The loading that it was yet to pay is lost with the cover, and is paid again for the new.
    assert years["funds_gain"].sum() < 0.05 * (first["ceded"] * first["loading"]).sum()


def test_the_fringes_losses_take_nothing_off_the_capital_that_is_used():
    crash = {"asset_crash": 0.5, "asset_crash_year": 1}
    results = run(Scenario(preset="paper", years=4, funds={"count": 50}, shocks=crash))
    closing = results.firms.query("year == 1 and status != 'defaulted'")
    surpluses = closing["assets"] - closing["best_estimate"]
    assert surpluses.sum() < 0
    assert results.years["capital_used"][2] == pytest.approx(surpluses.clip(lower=0).sum())
