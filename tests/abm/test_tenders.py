"""The tender for each offer, as the market holds it."""

import math
import warnings
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from abm.recording.causes import COLUMNS
from agents import UninformedInsurer
from agents.accounts.ledger import Outside
from markets.auction.market import BuyoutMarket
from markets.solvers import solve_tender

RANGE, FEE = 0.05, 0.00015
UK = Scenario(years=3, funds={"count": 400}, insurers={"cost_range": RANGE, "quote_cost": FEE})


def fee(size):
    return FEE * (size / 0.1) ** 0.5


# Four like insurers with ample capital, and funds that take any price, so that no quote is hidden.
EVEN = UK.replace(
    years=1,
    risk_transfer=False,
    funds={"count": 1500, "liabilities": 100.0, "ready": 1.0, "closed": 1.0, "always_sell": True},
    insurers={"firms": [{"name": name, "capital": 100.0} for name in "ABCD"]},
)


def played(scenario, *market_classes, **decisions):
    classes = [type("Own", (UninformedInsurer,), decisions)] if decisions else []
    model = LongevityMarket(scenario, agent_classes=classes, market_classes=market_classes)
    model.run_model()
    return model.history


def heard(scenario, *market_classes, **decisions):
    """Return the history, and a row for each result that an insurer heard."""
    rows = []

    def hears(firm, result):
        offer = result.offer
        where = {"year": firm.model.year, "fund": offer.fund.name, "insurer": firm.name}
        rows.append(where | {"size": offer.size, "limit": offer.limit} | result._asdict())

    history = played(scenario, *market_classes, hears=hears, **decisions)
    return history, pd.DataFrame(rows).drop(columns=["offer", "terms"])


def only_a(answer):
    def quote(firm, *tender):
        usual = UninformedInsurer.quote(firm, *tender)
        return answer(usual) if firm.name == "A" else usual

    return quote


def test_a_firm_that_quotes_higher_wins_less_and_earns_more_on_each_deal():
    wins, margins = [], []
    for extra in (-0.005, 0.0, 0.005):
        _, results = heard(EVEN, quote=only_a(lambda usual, extra=extra: usual + extra))
        won = results.query("insurer == 'A' and won and size > 0.06")  # These have four bidders.
        wins.append(len(won))
        margins.append((won["price"] - won["cost"]).mean())
    assert wins[0] > wins[1] > wins[2] > 10
    assert margins[0] < margins[1] < margins[2]


def test_the_mean_price_at_each_number_of_quotes_is_the_solvers():
    history = played(EVEN)
    deals, base = history.deals, history.last_year["base_price"]
    solved = [
        solve_tender(base, cost_range=RANGE, bidders=4, size=size, quote_cost=fee(size))
        for size in deals["size"]
    ]
    assert deals["quotes"].tolist() == [tender.bidders for tender in solved]
    errors = (deals["price"] - [tender.mean_price for tender in solved]).groupby(deals["quotes"])
    assert errors.size().index.tolist() == [1, 2, 3, 4]
    assert errors.size().min() > 50
    assert (errors.mean().abs() < 3 * errors.sem() + 1e-12).all()


@pytest.mark.parametrize("costs", [{}, {"cost_range": 0.0, "quote_cost": 0.0}])
def test_an_insurer_that_only_listens_changes_no_deal(costs):
    scenario = UK.replace(insurers=costs)
    pd.testing.assert_frame_equal(heard(scenario)[0].years, played(scenario).years)


def test_what_bidders_hear_agrees_with_each_other_and_with_the_deals():
    history, results = heard(UK.replace(years=6))
    deals, endings = history.deals.set_index(["year", "fund"]), set()
    for key, tender in results.groupby(["year", "fund"]):
        quotes, winners = tender["quote"].tolist(), tender.query("won")
        rivals = [min(quotes[:i] + quotes[i + 1 :], default=math.nan) for i in range(len(quotes))]
        np.testing.assert_array_equal(tender["best_rival"], rivals)
        assert (tender["quote"] >= tender["cost"]).all()
        if min(quotes) > tender["limit"].iloc[0]:
            assert key not in deals.index
            assert tender["price"].isna().all()
            assert winners.empty
            endings.add("refused")
            continue
        deal = deals.loc[key]
        assert {*tender["price"]} == {deal["price"]} == {min(quotes)}
        assert deal["quotes"] == len(quotes)
        expected = [] if deal["informed"] else [[deal["insurer"], deal["price"]]]
        assert winners[["insurer", "quote"]].to_numpy().tolist() == expected
        endings.add("matched" if deal["informed"] else "won")
    assert endings == {"refused", "matched", "won"}
    assert results["won"].sum() == (~deals["informed"]).sum()


def test_each_insurer_pays_for_its_quotes_and_deals_through_the_ledger():
    flows = defaultdict(float)

    class Audited(BuyoutMarket):
        def hold(self, offers, unit):
            accounts = {firm.name: firm.account for firm in self.industry.firms}
            accounts["outside"] = Outside.ASSET_RETURNS
            before = self.ledger.balances.copy()
            outcome = super().hold(offers, unit)
            for name, account in accounts.items():
                flows[name] += self.ledger.balance(account) - before[account]
            return outcome

    history, results = heard(UK.replace(risk_transfer=False), Audited)
    years, firms = history.years, history.firms
    best = results.loc[results.groupby(["year", "fund"])["quote"].idxmin()]
    # An informed insurer that matches a quote bears that quote's cost, but pays for no quote.
    deals = history.deals.merge(best[["year", "fund", "cost"]]).merge(years[["year", "base_price"]])
    assert len(deals) == len(history.deals)
    assert deals["informed"].any()
    own_costs = deals.eval("size * (cost - base_price)")
    expected = (deals.eval("size * price") - own_costs).groupby(deals["insurer"]).sum()
    expected = expected.sub(fee(results["size"]).groupby(results["insurer"]).sum(), fill_value=0)
    assert {name: flows[name] for name in expected.index} == pytest.approx(
        expected.to_dict(), abs=1e-12
    )
    total = own_costs.sum() + fee(results["size"]).sum()
    assert (flows["outside"], years["deal_costs"].sum()) == pytest.approx((total, total))
    assert years["premium"].sum() == pytest.approx(deals.eval("size * price").sum())
    change = firms["net_worth"] - firms["opening_net_worth"]
    assert firms[list(COLUMNS)].sum(axis=1).to_numpy() == pytest.approx(change, abs=1e-9)


@pytest.mark.parametrize(
    "keys", [{"insurers": {"cost_range": 0.0, "quote_cost": 0.0}}, {"format": 3}]
)
def test_with_no_costs_every_deal_pays_the_base_price(keys):
    history = played(Scenario(years=3, funds={"count": 400}, **keys))
    years, deals = history.years, history.deals
    assert len(deals) > 20
    assert deals["price"].tolist() == years["base_price"][deals["year"]].tolist()
    assert years["price"].tolist() == years["base_price"].tolist()
    assert not years["deal_costs"].any()


@pytest.mark.parametrize("decisions", [{}, {"quote": lambda _, o, t, cost, n: cost + 0.04}])
def test_no_fund_pays_more_than_its_limit(decisions):
    outcomes = []

    class Watched(BuyoutMarket):
        def clear(self, auction):
            outcomes.append(auction)
            return {}

    played(UK, Watched, **decisions)
    for auction in outcomes:
        deals, refused = auction.deals, auction.priced_out
        assert len(deals.prices)
        assert (deals.prices <= deals.offers.limits).all()
        assert not {*refused.schemes} & {*deals.offers.schemes}
    assert any((each.priced_out.limits > each.competition.base_price).any() for each in outcomes)


def test_a_firm_that_withdraws_is_as_one_that_does_not_bid():
    withdraws = played(EVEN, quote=only_a(lambda usual: None))
    absent = played(EVEN, bids=lambda firm, offer, terms: firm.name != "A")
    assert {*withdraws.deals["insurer"]} == {*"BCD"}
    pd.testing.assert_frame_equal(withdraws.deals, absent.deals)
    pd.testing.assert_frame_equal(withdraws.firms, absent.firms)


def test_informed_insurers_quote_alone_if_all_the_others_withdraw():
    history = played(UK, quote=lambda *tender: None)
    deals = history.deals.merge(history.years[["year", "base_price"]])
    assert len(deals) > 5
    assert (deals["informed"] & (deals["quotes"] == 1)).all()
    assert (deals["price"] >= deals["base_price"] + RANGE).all()


def test_a_negative_quote_is_raised_to_what_the_firms_capital_can_bear():
    poor = [{"name": name, "capital": 0.5 if name == "A" else 100.0} for name in "ABCD"]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", InputWarning)
        history, results = heard(
            EVEN.replace(insurers={"firms": poor}), quote=only_a(lambda usual: -1.0)
        )
    assert sum("Own.quote asked for" in str(each.message) for each in said) == 1
    own = results.query("insurer == 'A'")
    assert own["quote"].min() == 0
    assert own["quote"].max() > 0
    firm = history.firms.set_index("firm").loc["A"]
    assert 0 <= firm["opening_net_worth"] + firm["new_business"] < 0.2 * firm["opening_net_worth"]


@pytest.mark.parametrize("answer", [math.nan, "1.1", [1.1]])
def test_a_quote_that_is_not_a_number_is_refused_by_name(answer):
    with pytest.raises(InputError, match=r"quote of Uninformed \d must be a number"):
        played(UK, quote=lambda *tender: answer)


@pytest.mark.parametrize("answer", [math.inf, 1e300])
def test_an_endless_quote_is_not_paid_even_by_funds_that_take_any_price(answer):
    with pytest.raises(InputError, match=r"quote of [A-D] must be at most"):
        played(EVEN, quote=lambda *tender: answer)
