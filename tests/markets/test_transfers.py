"""A user's market moves schemes, and responds to failures, with public names alone."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from abm import InputError, LongevityMarket, Scenario
from agents import Firm, PensionFund, UninformedInsurer
from markets import BuyoutMarket, Market
from runs import Results, plots, run, stress
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story

EXAMPLES = Path(__file__).parents[2] / "examples"
SUPERFUND, LEVY = (runpy.run_path(EXAMPLES / f"{name}.py") for name in ("superfund", "levy"))
Superfund, SuperfundMarket, Levy = (
    SUPERFUND["Superfund"],
    SUPERFUND["SuperfundMarket"],
    LEVY["Levy"],
)
SMALL = Scenario(years=4, funds={"count": 200})
IDLE = SMALL.replace({"funds.ready": 0.0})
FAILURE = {"fail": ["Uninformed 1"], "fail_year": 1, "recovery": 0.9}


def market(**hooks):
    return type("Own", (Market,), hooks)


def played(scenario, *markets, **options):
    model = LongevityMarket(scenario, market_classes=markets, **options)
    model.run_model()
    return model


def buying(kind=Superfund, capital=12.0, price=1.04):
    """Return a market whose firm buys ten middling schemes in year 0."""

    def clear(self, auction):
        if self.basis.year == 0:
            self.buyer = self.add_firm(kind, "Buyer", capital)
            for fund in self.funds[5:15]:
                self.transfer(fund, self.buyer, price)

    return market(clear=clear)


def test_a_transfer_moves_the_scheme_and_counts_the_funds_gain():
    before = LongevityMarket(IDLE).context.funds[5:15]
    sizes, worths = np.array([(fund.liabilities, fund.willing_price()) for fund in before]).T
    usual, moved = played(IDLE), played(IDLE, buying())
    deals, years = moved.history.deals, moved.history.years
    assert deals[["kind", "insurer", "price"]].drop_duplicates().to_numpy().tolist() == [
        ["transfer", "Buyer", 1.04]
    ]
    assert deals["size"].tolist() == pytest.approx(sizes)
    assert years["transferred"].tolist() == pytest.approx([sizes.sum(), 0, 0, 0])
    assert years["funds_gain"][0] == pytest.approx(sizes @ (worths - 1.04))
    assert len(moved.agents_by_type[PensionFund]) == 190
    assert (years["sponsor_loss"] < usual.history.years["sponsor_loss"]).all()
    for total, parts in {"liabilities": "^risk_", "cash": "^from_"}.items():
        assert years.filter(regex=parts).sum(axis=1).to_numpy() == pytest.approx(years[total])
    assert years["risk_consolidators"][0] == pytest.approx(sizes.sum(), rel=0.15)


def test_insurers_own_figures_leave_a_consolidator_out_but_the_loss_counts_it():
    usual, moved = (played(IDLE, *own).history.years for own in ([], [buying(capital=2.0)]))
    same = ["cover", "net_worth", "insurers", "insured", "breaches", "default_risk", "volume"]
    pd.testing.assert_frame_equal(usual[same][:1], moved[same][:1], rtol=1e-3)
    assert moved["default_loss"][0] > 1.5 * usual["default_loss"][0]


def test_a_transfer_to_an_insurer_is_the_same_as_its_buyout_at_auction():
    class Seventh(PensionFund):
        def offer(self):
            return super().offer() if self.scheme == 70 else None

    scenario = SMALL.replace({"funds.always_sell": True, "funds.ready": 1.0, "funds.closed": 1.0})
    scenario = scenario.replace(years=1, risk_transfer=False, insurers={"informed": 0}, beta=0.0)
    scenario = scenario.replace({"insurers.cost_range": 0.0, "insurers.quote_cost": 0.0})
    auctioned = played(scenario, agent_classes=[Seventh]).history
    (deal,) = auctioned.deals.itertuples()

    def clear(self, auction):
        (buyer,) = [firm for firm in self.firms("insurers") if firm.name == deal.insurer]
        self.transfer(self.funds[70], buyer, deal.price)

    moved = played(scenario.replace({"funds.ready": 0.0}), market(clear=clear)).history
    sheets = ["assets", "best_estimate", "requirement", "volume", "own_funds_new_business"]
    pd.testing.assert_frame_equal(moved.firms[sheets], auctioned.firms[sheets])
    for column in ("funds_gain", "from_sponsors", "spread_earned"):
        assert moved.last_year[column] == pytest.approx(auctioned.last_year[column])


def test_a_funds_swaps_follow_its_lives():
    def clear(self, auction):
        if hedged := [fund for fund in self.funds if fund.hedged]:
            self.swapped = hedged[0].hedged * hedged[0].liabilities
            self.buyer = self.add_firm(Superfund, "Buyer", 5.0)
            self.transfer(hedged[0], self.buyer, 1.04)
            assert self.buyer.sheet.contracts.exposure == pytest.approx(-self.swapped)
            assert hedged[0].assets == pytest.approx(0, abs=1e-9)

    busy = SMALL.replace({"funds.ready": 0.3}, years=1)
    exposures = played(busy, market(clear=clear)).history.exposures
    assert set(exposures.query("holder == 'Buyer'")["kind"]) == {"swap"}


def test_the_funds_that_cannot_afford_a_buyout_are_those_short_of_their_quote():
    seen = []

    def clear(self, auction):
        short = auction.cannot_afford
        buying_in = {offer.fund for offer in auction.deals.offers.each if offer.fund.retained}
        running_on = {offer.fund for offer in auction.run_on.each}
        seen.append((len(short), len(running_on)))
        assert not running_on & set(short)
        assert set(short) <= buying_in | {offer.fund for offer in auction.priced_out.each}

    played(SMALL.replace({"funds.ready": 0.3}, years=1), market(clear=clear))
    assert min(seen[0]) > 0


@pytest.mark.parametrize("keys", [{}, {"eta": 1.2}])
def test_a_firm_keeps_its_own_eta_whatever_the_markets_is(keys):
    class Usual(Firm):
        sector = "consolidators"

    def capital(kind, keys):
        model = LongevityMarket(IDLE, market_classes=[buying(kind)]).fork(keys)
        model.step()
        return (
            model.history.firms.query("firm == 'Buyer'").eval("requirement - best_estimate").item()
        )

    assert capital(Superfund, keys) == pytest.approx(capital(Usual, {}) * 0.06 / 0.12)


def test_an_insurer_with_a_higher_eta_of_its_own_buys_only_what_that_allows():
    class Heavy(UninformedInsurer):
        eta = 1.3

    class Audited(BuyoutMarket):
        def clear(self, auction):
            assert all(firm.net_worth > -1e-9 for firm in auction.volumes)

    busy = SMALL.replace({"funds.ready": 0.5, "insurers.uninformed_book": 0.0}, years=1)
    busy = busy.replace(risk_transfer=False, insurers={"uninformed_capital": 3.0})
    heavy, usual = (
        played(busy, Audited, agent_classes=own).history.deals.query("not informed")["size"].sum()
        for own in ([Heavy], [])
    )
    assert 0 < heavy < usual


@pytest.mark.parametrize("sector", ["consolidators", "reinsurers", "investors"])
def test_whoever_holds_pensions_is_stressed_and_can_fail_them(sector):
    own = [buying(type("Buyer", (Firm,), {"sector": sector}), capital=0.0)]
    model = LongevityMarket(IDLE, market_classes=own)
    model.step()
    (book,) = model.history.firms.query("firm == 'Buyer'")["best_estimate"]
    for shock, least in {"credit_loss": 0.01 * book, "mortality_fall": 0.001 * book}.items():
        rows = stress(model, **{shock: 0.01}).firms.query("firm == 'Buyer'")
        assert least * 0.999 < -rows["own_funds"].diff().sum() < 0.03 * book
    model.shock("credit_loss", 0.06)
    model.step()
    year, failed = model.history.last_year, model.history.firms.query("status == 'defaulted'")
    shortfall = failed.set_index("firm").eval("best_estimate - assets")["Buyer"]
    assert (year["defaults"], year["members_loss"]) == (0, pytest.approx(shortfall))
    assert year["default_loss"] > 0.9 * shortfall > 0
    assert year["risk_guarantor"] > 0.8 * book


def test_the_superfund_is_in_the_picture_and_its_folder_opens(tmp_path, unrendered):
    busy = SMALL.replace({"funds.ready": 0.3, "funds.count": 600})
    run(busy, market_classes=[SuperfundMarket], out=tmp_path / "out")
    results = Results.load(tmp_path / "out")
    marks = list(Picture(Story(results)).marks(0))
    assert "Consolidators" in [getattr(mark, "text", "") for mark in marks]
    assert any("→ Superfund\nA transfer of" in getattr(mark, "tip", "") for mark in marks)
    texts = plots.exposures(results, Figure().subplots()).texts
    assert any("consolidators" in text.get_text() for text in texts)


def test_a_levy_sees_the_shortfall_and_shows_under_its_own_name():
    history = played(SMALL.replace(shocks=FAILURE), Levy).history
    years, firms = history.years, history.firms
    assert years["levy_owed"][1] + years["guarantor_income"][1] == pytest.approx(
        years["members_loss"][1]
    )
    paid = -firms.groupby("year")["own_funds_levy"].sum()
    assert paid.tolist() == pytest.approx(years["guarantor_income"].tolist())
    assert years["guarantor_income"][0] == 0 < years["guarantor_income"][1]
    sources = firms.filter(regex="^own_funds_").sum(axis=1)
    assert sources.tolist() == pytest.approx(firms.eval("own_funds - opening_own_funds").tolist())
    usual = played(SMALL.replace(shocks=FAILURE)).history.firms
    new_business = [table.query("year == 1")["own_funds_new_business"] for table in (firms, usual)]
    pd.testing.assert_series_equal(*new_business)


PARTIES = {
    "reinsurer": lambda own: own.firms("reinsurers")[0],
    "guarantor": lambda own: own.guarantor,
    "fund": lambda own: own.funds[0],
}


@pytest.mark.parametrize("hook", ["open_year", "clear", "close_year"])
@pytest.mark.parametrize("payee", PARTIES)
def test_a_payment_between_parties_leaves_the_total_gain_unchanged(payee, hook):
    def pay(self, *arguments):
        self.ledger.pay(self.firms("insurers")[0].account, PARTIES[payee](self).account, 0.5)

    # With no risk in assets or sponsors, the payment has no effect but itself.
    keys = {"insurers.asset_volatility": 0.0, "insurers.crisis_chance": 0.0}
    keys |= {"funds.sponsor_failure": 0.0, "economy.yield_volatility": 0.0}
    calm = IDLE.replace(keys | {"economy.spread_volatility": 0.0}, years=1)
    usual, paid = (run(calm, market_classes=own).runs for own in ([], [market(**{hook: pay})]))
    assert paid["total_gain"][0] == pytest.approx(usual["total_gain"][0], abs=1e-6)
    moved = (usual["shareholders_gain"] - paid["shareholders_gain"])[0]
    assert moved == pytest.approx(0.5 * (payee != "reinsurer"), abs=0.02)


def test_a_firm_that_a_market_sinks_fails_at_once_and_is_shown_the_next_year():
    seen = []

    def close_year(self, review):
        seen.append([firm.name for firm in review.shortfalls])
        if self.model.year == 0:
            self.ledger.pay(self.firms("insurers")[0].account, self.guarantor.account, 20.0)

    calm = IDLE.replace(years=2)
    usual, sunk = (run(calm, market_classes=own) for own in ([], [market(close_year=close_year)]))
    assert seen == [[], ["Informed 1"]]
    assert sunk.years["defaults"].tolist() == [1, 0]
    gains = "shareholders_gain + guarantor_income - default_loss"
    assert sunk.years.eval(gains)[0] == pytest.approx(usual.years.eval(gains)[0])


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda own, fund, firm: own.transfer(firm, fund, 1.0), "needs a fund"),
        (lambda own, fund, firm: own.transfer(fund, own.guarantor, 1.0), "not a firm"),
        (lambda own, fund, firm: own.transfer(fund, firm, np.nan), "finite"),
        (lambda own, fund, firm: own.transfer(fund, firm, 0), "above 0"),
        (lambda own, fund, firm: [own.transfer(fund, firm, 1) for _ in "12"], "still has its"),
        (lambda own, fund, firm: own.ledger.pay(fund, firm, 1), "payer.account"),
        (lambda own, fund, firm: own.raise_equity(firm, -1), "at least 0"),
        (lambda own, *_: own.add_firm(type("Odd", (Firm,), {"eta": 0.06}), "Odd"), "above 1"),
    ],
)
def test_a_mistake_gets_a_message(act, message):
    own = market(clear=lambda own, auction: act(own, own.funds[0], own.firms("insurers")[0]))
    with pytest.raises(InputError, match=message):
        played(IDLE, own)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "rises", "falls"),
    [
        ("superfund", "transferred", "sponsor_loss"),
        ("levy", "guarantor_income", "shareholders_gain"),
    ],
)
def test_an_example_prints_its_paired_comparison(script, rises, falls, capsys):
    change = runpy.run_path(EXAMPLES / f"{script}.py", run_name="__main__")["change"]
    assert change.loc[rises, "difference_low"] > 0 > change.loc[falls, "difference_high"]
    assert "can expect to lose £" in capsys.readouterr().out


def test_an_overdraft_makes_no_gain_out_of_nothing_and_a_failed_firm_cannot_pay():
    def own(amount):
        return market(
            open_books=lambda self: setattr(self, "pot", self.add_firm(Firm, "Pot", 1.0)),
            close_year=lambda self, _: self.ledger.pay(
                self.pot.account, self.guarantor.account, amount
            ),
        )

    usual, overdrawn = (run(IDLE.replace(years=1), market_classes=[own(x)]).runs for x in (0, 5))
    assert overdrawn["total_gain"][0] == pytest.approx(usual["total_gain"][0])
    with pytest.raises(InputError, match="Pot, which has failed"):
        played(IDLE, own(5))


def test_a_misspelt_hook_gets_a_warning():
    with pytest.warns(UserWarning, match="did you mean close_year"):
        played(IDLE.replace(years=1), market(clear=lambda *_: None, close_years=lambda *_: None))
