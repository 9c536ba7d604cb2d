"""Capacity, which must bind, and firms' response to a change in η."""

import numpy as np
import pytest

from abm import Countercyclical, LongevityMarket, Scenario
from agents import Reinsurer
from agents.insurer import Insurer

BASE = Scenario(years=4, funds={"count": 200})
# Many small funds that pay any price, so that the volume offered is known.
FLOOD = Scenario(
    years=1,
    funds={"count": 3000, "size_spread": 0.0, "closed": 1.0, "always_sell": True},
    insurers={"informed_capital": 5.0, "uninformed_capital": 5.0, "informed_book": 0.0},
).replace({"funds.funded_readiness": 1.0, "insurers.uninformed_book": 0.0})
NO_MARGINS = {"insurers.cost_range": 0.0, "insurers.quote_cost": 0.0}
pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")


def played(scenario, keys=None, **options):
    model = LongevityMarket(scenario, **options).fork(keys)
    model.run_model()
    return model


def offered(scenario, multiple):
    """Return the year in which funds offer about this multiple of the spare capacity."""
    spare = played(scenario.replace({"funds.ready": 0.0})).history.years["capacity"][0]
    ready = multiple * spare / scenario.funds.liabilities
    return played(scenario.replace({"funds.ready": ready})).history.years.iloc[0]


@pytest.mark.parametrize("keys", [NO_MARGINS, {}])
def test_the_price_leaves_its_floor_where_offers_pass_spare_capacity(keys):
    scenario = FLOOD.replace({"insurers.informed": 0, "beta": 0.0} | keys)
    less, more = offered(scenario, 0.85), offered(scenario, 1.15)
    assert less["volume"] < less["capacity"]
    assert (less["markup"], less["unmet_demand"]) == (less["floor_markup"], 0)
    assert more["markup"] > more["floor_markup"] + 0.002


def test_capacity_is_what_insurers_hold_and_the_room_that_funds_could_fill():
    model = LongevityMarket(BASE.replace({"payout": 0.0}, years=12))
    while model.running:
        funds = model.context.fund_sheets
        books = sum(firm.sheet.book.public for firm in funds.industry.of(Insurer))
        uninsured = funds.liabilities.sum()
        model.step()
        year = model.history.last_year
        assert year["insured"] == pytest.approx(books)
        # Nobody fails here, so nothing is with the guarantor, and no ceded book counts twice.
        assert year["opening_liabilities"] == pytest.approx(books + uninsured)
    years = model.history.years
    assert years["insured"][0] == pytest.approx(330)
    is_capped = years["insurable_share"] > 1 - 1e-9
    assert 0 < is_capped.mean() < 1
    room = years["total_capacity"] - years["insured"]
    assert room[~is_capped].tolist() == pytest.approx(years["capacity"][~is_capped].tolist())
    assert (room[is_capped] < years["capacity"][is_capped]).all()


def test_a_failed_insurers_book_is_no_longer_insured_but_still_earns_the_spread():
    failing = BASE.replace(shocks={"fail": ["Informed 1"], "fail_year": 0}, funds={"ready": 0.0})
    usual, failed = (
        played(s).history.years for s in (failing.replace({"shocks.fail": []}), failing)
    )
    assert failed["insured"][1] < 0.9 * usual["insured"][1]
    assert failed["opening_liabilities"].tolist() == usual["opening_liabilities"].tolist()
    assert failed["spread_earned"].tolist() == pytest.approx(usual["spread_earned"].tolist())
    assert usual["spread_earned"][0] == pytest.approx(330 * usual["spread"][0])


def test_capacity_has_no_value_with_a_fringe():
    years = played(Scenario(preset="paper", years=2, funds={"count": 50})).history.years
    assert years[["total_capacity", "insurable_share"]].isna().all(axis=None)


def ranges(model, kind=Insurer):
    firms = [agent for agent in model.agents if isinstance(agent, kind)]
    (only,) = {(firm.policy.target, firm.policy.buffer) for firm in firms}
    return only


@pytest.mark.parametrize("requirement", ["risk_based", "flat"])
@pytest.mark.parametrize("p", [0.0, 0.5, 1.0])
def test_the_capital_that_firms_aim_at_has_the_elasticity_p(requirement, p):
    scenario = BASE.replace(requirement=requirement, insurers={"pass_through": p}, years=1)
    model = played(scenario, {"eta": 1.08})
    z = 0.08 / 0.12
    assert z * np.array(ranges(model)) == pytest.approx(z**p * np.array([1.4, 0.4]))
    assert model.context.target_cover == ranges(model)[0]
    assert ranges(model, Reinsurer) == (1.4, 0.4)
    reached = played(scenario.replace({"regime.reach": 1.0}), {"eta": 1.08})
    assert ranges(reached, Reinsurer) == pytest.approx(ranges(model))


def test_no_target_falls_below_the_requirement():
    assert ranges(played(BASE, {"eta": 1.6}))[0] == 1


def test_firms_respond_to_a_schedule_but_not_to_a_rule_or_to_the_regime():
    assert ranges(played(BASE.replace(eta_schedule=[[2, 1.12], [3, 1.03]])))[0] == pytest.approx(
        2.8
    )
    ruled = played(BASE, eta_rule=Countercyclical(neutral_ratio=3.0))
    reformed = played(Scenario(preset="uk-2007", years=19, funds={"count": 50}))
    for model in (ruled, reformed):
        assert np.ptp(model.history.years["eta"]) > 0.01 or model.eta < 1.1
        assert ranges(model) == (1.4, 0.4)


def test_the_parts_still_add_up_to_the_change_in_spare_capacity():
    years = played(BASE.replace(eta_schedule=[[0, 1.12], [3, 1.06]])).history.years
    parts = years.filter(regex="^capacity_").sum(axis=1)
    assert parts[1:].tolist() == pytest.approx(years["capacity"].diff()[1:].tolist())
