"""What funds earn, what a buyout is worth to them, and their choice to run on."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from abm import InputError, LongevityMarket, Scenario
from abm.files.shipped import locate
from abm.world.economy import expected_growth
from agents import PensionFund

BASE = Scenario(years=4, funds={"count": 400})
RICH = BASE.replace(funds={"funding": 1.3, "ready": 0.3, "closed": 1.0})
STILL = BASE.replace(
    economy={"yield_volatility": 0.0, "spread_volatility": 0.0},
    funds={"ready": 0.0, "repair_share": 0.0, "refund_above": 0.0, "asset_volatility": 0.0},
    insurers={"crisis_chance": 0.0},
)
UK_2007 = Scenario(preset="uk-2007", years=20, funds={"count": 60})


def played(scenario, years=None, **options):
    model = LongevityMarket(scenario, **options)
    for _ in range(years or scenario.years):
        model.step()
    return model


def real_pensions(model, schemes):
    payments = model.context.schemes.expected_payments(schemes, np.ones(len(schemes)))
    return payments * expected_growth(model.assumptions) ** np.arange(1, len(payments) + 1)


def worths(scenario):
    return np.array([fund.willing_price() for fund in LongevityMarket(scenario).context.funds])


@pytest.mark.parametrize("equities", [0.0, 0.4, 1.0])
def test_only_the_assets_that_are_not_equities_earn_the_spread(equities):
    plain = STILL.replace(funds={"equity_share": equities, "hedge_ratio": 0.0})
    opening = LongevityMarket(plain).context.fund_sheets.assets
    low, high = (
        played(plain.replace({"funds.spread": s}), 1).context.fund_sheets.assets
        for s in (0.0, 0.01)
    )
    assert high - low == pytest.approx(0.01 * (1 - equities) * opening, abs=1e-12)


def test_a_fund_that_holds_only_matching_credit_gains_nothing_from_a_wider_spread():
    matched = STILL.replace(funds={"equity_share": 0.0, "hedge_ratio": 1.0})
    wider = {"spread_change": 0.01, "spread_change_year": 0}

    def funding(share, shocks):
        sheets = played(matched.replace({"funds.spread_hedge": share}, shocks=shocks), 1)
        return sheets.context.fund_sheets.assets / sheets.context.fund_sheets.liabilities

    assert funding(1.0, wider) == pytest.approx(funding(1.0, {}))
    assert (funding(0.0, wider) > funding(0.4, wider)).all()
    assert (funding(0.4, wider) > 1.01 * funding(0.4, {})).all()


def test_running_costs_fall_with_the_opening_members_up_to_a_limit():
    sizes = [1, 80, 8000, 800_000]
    added = [{"name": f"Of {n}", "liabilities": 0.1, "members": n} for n in sizes]
    scenario = BASE.replace({"funds.add": added})
    saved = (worths(scenario) - worths(scenario.replace({"funds.running_costs": 0.0})))[-4:]
    assert saved == pytest.approx([0.25, 0.025 * 100**0.3, 0.025, 0.025 / 100**0.3])


def test_the_value_of_running_on_is_a_share_of_what_a_higher_yield_would_take_off_the_pensions():
    model = LongevityMarket(RICH.replace(insurers={"spread": 0.0}, funds={"funding_spread": 0.0}))
    fund, excess = model.context.funds[7], 0.15 * 0.035 + 0.85 * 0.005
    pensions = real_pensions(model, np.array([7]))
    terms = np.arange(1, len(pensions) + 1)
    duration = (terms * pensions / 1.02**terms).sum() / (pensions / 1.02**terms).sum()
    appetite = model.context.fund_sheets.appetites[7]
    assert fund.run_on_value == pytest.approx(appetite * 0.4 * (1 - np.exp(-duration * excess)))


def test_no_fund_counts_on_returns_in_deficit_or_before_the_law_allows():
    for scenario in (BASE.replace({"funds.funding": 0.5}), RICH.replace({"funds.run_on_from": 2})):
        assert (worths(scenario) == worths(scenario.replace({"funds.run_on": 0.0}))).all()
    keen, indifferent = (
        played(RICH.replace(funds=keys)).history.years
        for keys in ({"run_on_from": 2}, {"run_on": 0.0})
    )
    assert keen[:2].equals(indifferent[:2])
    assert keen["run_on"][2] > indifferent["run_on"][2]


def test_those_who_run_on_are_large_could_afford_to_sell_and_are_counted_once():
    history = played(RICH.replace({"funds.funding": 1.15})).history
    funds, years = history.funds.query("outcome != ''"), history.years
    ran_on, sold = (funds[funds["outcome"] == each] for each in ("run_on", "sold"))
    assert ran_on["liabilities"].median() > 3 * sold["liabilities"].median()
    assert (ran_on["funding"] + 0.03 > years["price"].min() - 0.03).all()
    assert len(ran_on) == history.offers["run_on"].sum() < history.offers["priced_out"].sum()
    assert (years["run_on"] <= years["priced_out"]).all()


def test_a_users_willing_price_still_decides():
    class Eager(PensionFund):
        def willing_price(self):
            return 2.0

    keen = RICH.replace({"funds.run_on": 1.0})
    assert played(keen).history.years["run_on"].all()
    assert not played(keen, agent_classes=[Eager]).history.years["run_on"].any()


def test_a_ready_fund_that_makes_no_offer_may_swap():
    class Staying(PensionFund):
        def offer(self):
            return None

    years = played(RICH, 1, agent_classes=[Staying]).history.years
    assert years["volume"][0] == 0 < years["fund_swap_volume"][0]


def test_an_added_funds_rows_account_for_its_choices_and_its_sponsors_money():
    def fund(name, funding, ready, **more):
        return {"name": name, "liabilities": 0.3, "funding": funding, "ready": ready} | more

    added = [
        fund("Sells", 1.3, 1.0, risk_aversion=300),
        fund("Stays", 1.6, 1.0, risk_aversion=0.001, members=10**7, equity_share=1.0),
        fund("Short", 0.5, 0.0),
        fund("Open", 1.0, 1.0, closed=False),
    ]
    model = played(BASE.replace(funds={"add": added, "refund_from": 0, "run_on": 1.0}), 2)
    table, deals = model.history.added_funds, model.history.deals.set_index("fund")
    first = table.query("year == 0").set_index("fund")
    assert first["choice"].tolist() == ["buyout", "run_on", "waited", "open"]
    assert table.query("fund == 'Sells'")["choice"].tolist() == ["buyout", "gone"]
    price = deals.loc["Sells", "price"]
    assert first.loc["Sells", "best_quote"] == price
    assert first.loc["Sells", "top_up"] == pytest.approx(0.3 * (price - 1.3))
    assert first["best_quote"].notna().tolist() == [True, True, False, False]
    # Each payment closes its share of the gap, so the next year's funding tells what it was.
    later = table.query("year == 1").set_index("fund")
    gaps = (later["funding"] - pd.Series({"Short": 1.0, "Stays": 1.35})) * later["liabilities"]
    assert first.loc["Short", "contribution"] == pytest.approx(-gaps["Short"] / 7)
    assert first.loc["Stays", "refund"] == pytest.approx(gaps["Stays"])
    assert gaps["Stays"] > 0


def test_theta_falls_as_pensions_age_and_the_yearly_cost_of_capital_stays():
    model = LongevityMarket(STILL.replace(years=30, funds={"count": 50}))
    costs = [model.context.capital_cost]
    while model.running:
        model.step()
    costs.append(model.context.capital_cost)
    assert costs[0].yearly == costs[1].yearly
    assert costs[1].theta < 0.75 * costs[0].theta

    # At that θ, shareholders earn exactly k over the yield on capital that runs off with the book.
    fresh = LongevityMarket(STILL)
    pensions, rate = real_pensions(fresh, np.arange(400)), 1.02 + STILL.spread
    held = np.array(
        [(pensions[t:] / rate ** np.arange(len(pensions) - t)).sum() for t in range(90)]
    )
    released = 1.02 * held[:-1] - held[1:]
    cost = fresh.context.capital_cost
    put_in = (1 - cost.theta) * held[0]
    earned = brentq(lambda r: (released / (1 + r) ** np.arange(1, 90)).sum() - put_in, 0, 1)
    assert earned == pytest.approx(0.02 + cost.yearly, abs=1e-5)
    assert LongevityMarket(STILL.replace(theta_duration=0.0)).context.capital_cost.theta == 0.45


def test_the_number_of_quotes_grows_with_the_deal_and_no_ordinary_deal_is_dear():
    deals = played(Scenario(years=3)).history.deals
    by_size = deals.groupby(pd.cut(deals["size"], [0.001, 0.01, 0.1, 1]), observed=True)
    assert by_size["quotes"].mean().is_monotonic_increasing
    assert by_size["price"].max().max() < 1.3
    flat = played(Scenario(years=3, insurers={"quote_scale": 0.0})).history.deals
    assert flat.query("size < 0.001")["price"].mean() > deals.query("size < 0.001")["price"].mean()


def test_the_least_spread_holds_only_in_the_years_of_the_file():
    floored, bare = (
        played(UK_2007.replace({"insurers.least_spread": least}, years=40)).history.years["spread"]
        for least in (0.0055, 0.0)
    )
    assert bare[:19].min() < 0.0055
    assert floored[:19].tolist() == pytest.approx(bare[:19].clip(0.0055).tolist())
    assert floored[19:].min() < 0.0055


def test_no_crisis_is_drawn_in_a_known_year_but_one_still_counts_as_possible():
    often = UK_2007.replace(insurers={"crisis_chance": 1.0, "crisis_loss": 0.01})
    years = played(often).history.years
    assert (years["credit_loss"] > 0).tolist() == [False] * 18 + [True] * 2
    calm = played(UK_2007.replace({"insurers.crisis_chance": 0.0})).history.years
    assert years["default_risk"][:18].sum() > 2 * calm["default_risk"][:18].sum()
    assert played(often.replace({"economy.past_crises": 1.0}), 2).history.years["credit_loss"].all()


def test_older_formats_keep_the_economy_that_they_were_fitted_to():
    names = [Scenario(preset="uk-2007", format=each).economy.file for each in (4, 5)]
    old, new = (pd.read_csv(locate(name, "economy")) for name in names)
    assert (old != new).any()[lambda differs: differs].index.tolist() == ["equity_return"]
    with pytest.raises(InputError, match="shipped:uk and shipped:uk-funds"):
        locate("shipped:us", "economy")
