"""Funds' sponsors, closure, buy-ins, and the decisions that a subclass can take over."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, LongevityMarket, Scenario
from agents import BuyIn, PensionFund
from agents.accounts.ledger import Outside

BASE = Scenario(years=6, funds={"count": 400})
POOR = BASE.replace(funds={"funding": 0.8, "ready": 0.3, "closed": 1.0, "hedge_from": 1e9})


def played(scenario, years=None, **options):
    model = LongevityMarket(scenario, **options)
    for _ in range(years or scenario.years):
        model.step()
    return model


def test_sponsors_repair_an_eighth_of_each_deficit():
    idle = POOR.replace(funds={"ready": 0.0, "repair_target": 0.9})
    left, repaired = (
        played(idle.replace({"funds.repair_share": s}), 1)._funds.sheets for s in (0.0, 0.125)
    )
    deficits = np.maximum(0.9 * left.liabilities - left.assets, 0)
    assert 0 < (deficits > 0).mean() < 1
    assert repaired.assets - left.assets == pytest.approx(deficits / 8)


def test_schemes_close_at_the_pace_of_the_record_and_only_closed_ones_sell():
    model = LongevityMarket(Scenario(preset="uk-2007", years=9, funds={"count": 3000}))
    funds, shares = {fund.name: fund for fund in model._funds.funds}, []
    while model.running:
        closed = {name for name, fund in funds.items() if fund.closed}
        model.step()
        assert set(model.history.deals.query("year == @model.year - 1")["fund"]) <= closed
        shares.append(model._funds.sheets.closed.mean())
    assert (shares[4], shares[8]) == pytest.approx((0.41, 0.55), abs=0.025)  # 2012 and 2016


def test_a_buy_in_is_the_part_that_leaves_the_rest_funded_to_phi():
    model = LongevityMarket(POOR)
    price, cases = model._funds.sheets.last_price, set()
    for fund in model._funds.funds:
        offer, liabilities = fund.offer(), fund.liabilities
        if not isinstance(offer, BuyIn):
            fifth = (fund.assets - price * liabilities / 5) / (0.8 * liabilities)
            assert fund.affordable_price() >= price or fifth < 0.6
            cases.add("none")
        elif offer.size == pytest.approx(min(liabilities / 2, 5)):
            cases.add("capped")
        else:
            assert (fund.assets - price * offer.size) / (liabilities - offer.size) == pytest.approx(
                0.6
            )
            assert 0.2 <= offer.share < 0.5
            cases.add("inside")
    assert cases == {"none", "capped", "inside"}


def test_a_fund_pays_for_its_buy_in_alone_and_counts_the_policy_on_both_sides():
    model = LongevityMarket(POOR.replace(funds={"funding_spread": 0.0, "repair_share": 0.0}))
    sponsors = model._funds.sheets.assets.sum()
    model.step()
    sheets, deals = model._funds.sheets, model.history.deals
    assets, whole = sheets.assets.sum(), model._industry.basis.schemes.value[:400]
    policies = whole.sum() - sheets.liabilities.sum()
    model.step()
    years = model.history.years
    assert set(deals["kind"]) == {"buy_in"}
    assert years["buy_in_volume"][0] == pytest.approx(years["volume"][0])
    assert years["from_sponsors"][0] == pytest.approx(sponsors)
    price = years["price"][1]
    assert years["buyout_liabilities"][1] == pytest.approx(price * whole.sum())
    assert years["buyout_funding"][1] == pytest.approx(
        (assets + price * policies) / (price * whole.sum())
    )
    again = set(deals["fund"]) & set(model.history.deals.query("year == 1")["fund"])
    assert len(again) < 0.4 * len(deals)  # Its readiness is drawn afresh.


def test_a_fund_that_can_afford_a_buyout_is_readier():
    def offers(funding):
        funds = {"count": 4000, "funding": funding, "funding_spread": 0.0, "closed": 1.0}
        sector = LongevityMarket(BASE.replace(funds=funds))._funds
        sector.plan(0)
        return len(sector.gather_offers().each) / 4000

    chances = BASE.funds.ready * np.array([1, BASE.funds.funded_readiness])
    assert [offers(0.9), offers(1.2)] == pytest.approx(chances, abs=0.012)


def test_a_subclass_that_changes_no_answer_changes_no_result():
    class Same(PensionFund):
        def equity_share(self):
            return super().equity_share()

        def hedge_ratio(self):
            return super().hedge_ratio()

        def sponsor_contribution(self):
            return super().sponsor_contribution()

        def closes(self, by_chance):
            return super().closes(by_chance)

        def affordable_price(self):
            return super().affordable_price()

    own, usual = played(BASE, agent_classes=[Same]), played(BASE)
    pd.testing.assert_frame_equal(own.history.years, usual.history.years)


@pytest.mark.parametrize(
    "keys", [{}, {"always_sell": True}, {"buy_ins": False}, {"largest_deal": 0.5}]
)
def test_funds_asked_one_by_one_offer_what_they_do_all_at_once(keys):
    scenario = BASE.replace(funds={"ready": 0.3, "funding": 0.95, "hedge_from": 0.2, **keys})
    plain = played(scenario).history
    asked = played(scenario, agent_classes=[type("Asked", (PensionFund,), {})]).history
    assert len(plain.deals) > 20
    if not keys:
        assert set(plain.deals["kind"]) == {"buy_in", "buyout"}
        assert plain.years["fund_swap_volume"].any()
    for table in ("years", "deals", "swaps"):
        pd.testing.assert_frame_equal(getattr(asked, table), getattr(plain, table), rtol=1e-9)


def test_funds_that_arrive_after_other_accounts_keep_their_own_cash():
    model = played(Scenario(preset="paper", securitization="tranche", funds={"count": 50}), 3)
    sheets, funds = model._funds.sheets, model._funds.funds
    assert (np.diff(sheets.accounts) > 1).any()
    before = model._industry.ledger.balances.copy()
    sheets.receive(Outside.SPONSORS, np.arange(len(funds)) + 1.0)
    gains = model._industry.ledger.balances - before
    assert [gains[fund.account] for fund in funds] == pytest.approx(np.arange(len(funds)) + 1)
    assert sheets.assets.tolist() == [fund.assets for fund in funds]


@pytest.mark.parametrize(
    ("decision", "answer", "keys"),
    [
        ("equity_share", 0.9, {"equity_share": 0.9}),
        ("hedge_ratio", 0.0, {"hedge_ratio": 0.0}),
        ("sponsor_contribution", 0.0, {"repair_share": 0.0}),
        ("closes", True, {"closure_chance": 1.0}),
        ("buy_in", 0.0, {"buy_ins": False}),
    ],
)
def test_a_decision_does_what_its_key_does(decision, answer, keys):
    own = type("Own", (PensionFund,), {decision: lambda *arguments: answer})
    years = played(BASE, agent_classes=[own]).history.years
    pd.testing.assert_frame_equal(years, played(BASE.replace(funds=keys)).history.years)
    assert not years.equals(played(BASE).history.years)


@pytest.mark.parametrize("answer", [60, None, np.nan])
def test_a_bad_answer_is_named(answer):
    own = type("Own", (PensionFund,), {"equity_share": lambda self: 0.3 if self.scheme else answer})
    with pytest.raises(InputError, match="equity_share of Fund 1 must be"):
        played(BASE, agent_classes=[own])


LIST = """name,members,liabilities,assets,mean_age,Equity share,hedge ratio (%),closed
A,500,1,1,60,40%,100,yes
B,500,1,1,60,,,No
"""


def test_a_list_gives_each_schemes_own_plan(tmp_path):
    (tmp_path / "s.csv").write_text(LIST)
    funds = {"file": tmp_path / "s.csv", "closure_chance": 0.0, "ready": 0.0}
    model = played(Scenario(years=2, funds=funds | {"schedule": [[1, 0.3, 0.5]]}))
    plans = [(f.equity_share(), f.hedge_ratio(), f.closed) for f in model._funds.funds]
    assert plans == [(0.4, 1.0, True), (0.3, 0.5, False)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40%", "40", "line 2: A must have equity_share from 0 to 1"),
        ("No", "?", "line 3: .* yes or no"),
    ],
)
def test_a_faulty_plan_is_named(tmp_path, old, new, message):
    (tmp_path / "s.csv").write_text(LIST.replace(old, new))
    with pytest.raises(InputError, match=message):
        LongevityMarket(Scenario(funds={"file": tmp_path / "s.csv"}))


def test_rounding_adds_no_part_to_a_sale():
    policy = LongevityMarket(BASE.replace({"funds.largest_deal": 5.0})).context.fund_sheets.policy
    liabilities = np.array([0.0, 5.0, np.nextafter(10, 11), 10.001])
    assert policy.parts(liabilities).tolist() == [1, 1, 2, 3]
