"""A user's markets, contracts and firms, written with public names alone."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm import InputError, InputWarning, LongevityMarket, Scenario
from agents import Contract, Firm, Position, Reinsurer, UninformedInsurer
from markets import BuyoutMarket, Market
from runs import (
    Results,
    SweepResults,
    calibrate,
    capacity,
    hindcast,
    plots,
    policy,
    run,
    sensitivity,
    stress,
    sweep,
)

SMALL = Scenario(years=4, funds={"count": 150})
EXAMPLE = (Path(__file__).parents[2] / "examples" / "own_market.py").read_text(encoding="utf-8")
OWN = {"__name__": __name__}
exec(EXAMPLE.partition("\nresults = ")[0], OWN)
StopLoss, StopLossMarket = OWN["StopLoss"], OWN["StopLossMarket"]


class Backer(Firm):
    sector, opening_capital = "investors", 200.0


class FundCover(Market):
    """From year 1, a firm that arrives during trading covers the largest funds."""

    def clear(self, auction):
        if self.basis.year != 1:
            return {}
        backer = self.add_firm(Backer, "Late backer")
        for fund in self.funds[:30]:
            for lots in fund.unhedged():
                self.sign(StopLoss(fund, backer, lots, self.basis))
                self.ledger.pay(fund.account, backer.account, 0.01)
        return {"funds_covered": 30, "funds_gain": -0.3}


class Census(Market):
    def clear(self, auction):
        return {"buyers": len(auction.volumes), "draw": self.rng.random() - 1}


def assert_everything_reconciles(results):
    years, firms = results.years, results.firms
    for total, parts in {"liabilities": "^risk_", "cash": "^from_"}.items():
        assert years.filter(regex=parts).sum(axis=1).to_numpy() == pytest.approx(years[total])
    moves = years.filter(like="capacity_").sum(axis=1)
    assert moves.to_numpy() == pytest.approx(years["capacity"].diff().fillna(0), abs=1e-8)
    causes = firms.loc[:, "policy":"capital_raised"].sum(axis=1).to_numpy()
    assert causes == pytest.approx(firms["net_worth"] - firms["opening_net_worth"], abs=1e-9)
    gaps = firms.groupby("firm")["own_funds"].diff() - firms.filter(like="own_funds_").sum(axis=1)
    assert gaps.dropna().to_numpy() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "scenario", [SMALL, Scenario(preset="paper", years=4, funds={"count": 40})]
)
def test_a_users_firm_contracts_and_column_are_in_every_table(scenario):
    results = run(scenario, market_classes=[StopLossMarket])
    assert_everything_reconciles(results)
    assert results.years.columns[-1] == "stop_loss_volume"
    assert results.runs["stop_loss_volume"][0] == pytest.approx(results.years.iloc[:, -1].mean())
    own = results.firms.query("firm == 'Public reinsurer'")
    assert own[["kind", "sector"]].drop_duplicates().to_numpy().tolist() == [
        ["public", "reinsurers"]
    ]
    assert own["opening_net_worth"].iloc[0] == 10
    taken = results.exposures.query("counterparty == 'Public reinsurer'")
    assert set(taken["kind"]) == {"stop_loss"}


def test_the_risk_that_a_users_firm_takes_counts_in_its_sector():
    bare = SMALL.replace(risk_transfer=False)
    results = run(bare, market_classes=[StopLossMarket])
    taken = results.exposures.groupby("year")["liabilities"].sum()
    assert taken.min() > 50
    assert results.years["risk_reinsurers"].to_numpy() == pytest.approx(taken)
    assert results.years["price"][1] < run(bare).years["price"][1]


def test_a_market_that_does_not_trade_changes_nothing_else():
    own, usual = run(SMALL, market_classes=[Census]), run(SMALL)
    pd.testing.assert_frame_equal(own.years.drop(columns=["buyers", "draw"]), usual.years)
    assert own.years["buyers"].tolist() == own.deals.groupby("year")["insurer"].nunique().tolist()


def test_a_funds_own_contract_ends_at_its_value_when_the_fund_sells(tmp_path, unrendered):
    keen = SMALL.replace(
        funds={"ready": 0.25}, shocks={"mortality_fall": 0.2, "mortality_fall_year": 1}
    )
    results = run(keen, market_classes=[FundCover], out=tmp_path)
    assert_everything_reconciles(results)
    covered = results.exposures.query("kind == 'stop_loss'").groupby("year")["holder"].agg(set)
    sold = set(results.deals.query("year == 2")["fund"])
    assert covered[1] & sold
    assert covered[2] == covered[1] - sold
    assert results.years["funds_covered"].isna().tolist() == [True, False, True, True]
    assert results.years["funds_gain"][1] == pytest.approx(run(keen).years["funds_gain"][1] - 0.3)
    assert results.firms.query("firm == 'Late backer'")["year"].tolist() == [1, 2, 3]
    pd.testing.assert_frame_equal(Results.load(tmp_path).years, results.years)
    assert "funds_covered" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_users_firm_is_stressed_and_fails_and_its_creditors_lose():
    model = LongevityMarket(SMALL.replace(risk_transfer=False), market_classes=[StopLossMarket])
    model.step()
    results = stress(model, mortality_fall=0.5)
    assert results.defaults.set_index("firm")["round"]["Public reinsurer"] == 1
    funds = results.firms.pivot(index="firm", columns="stage", values="own_funds")
    assets = funds["longevity"] - funds["after"]
    assert funds.loc["Public reinsurer", "longevity"] < 0 < assets["Informed 1"]

    shocks = {"mortality_fall": 0.5, "mortality_fall_year": 1}
    twin = model.fork({"shocks": shocks})
    twin.run_model()
    assert_everything_reconciles(twin.history)
    failed = twin.history.firms.query("year == 1").set_index("firm")
    shortfall = (failed["best_estimate"] - failed["assets"])["Public reinsurer"]
    assert shortfall > 0 == twin.history.years["risk_reinsurers"][1]
    assert twin.history.years["other_defaults"][1] == 1


def test_a_new_kind_of_firm_among_agent_classes_joins_the_market():
    class Finds(Market):
        def clear(self, auction):
            return {"backers": sum(firm.kind == "backer" for firm in self.firms("investors"))}

    results = run(SMALL, agent_classes=[Backer], market_classes=[Finds])
    assert results.years["backers"].tolist() == [1] * 4
    assert results.firms.query("firm == 'Backer'")["opening_net_worth"].iloc[0] == 200


def test_one_of_our_kinds_that_a_market_adds_trades_as_the_others_do():
    class Adds(Market):
        def open_books(self):
            self.add_firm(Reinsurer, "Big Re", 100.0)

        def clear(self, auction):
            return None

    results = run(SMALL, market_classes=[Adds])
    assert "Big Re" in set(results.exposures["counterparty"])
    assert_everything_reconciles(results)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("swaps", {"swaps": "none"}),
        ("notes", {"securitization": "none"}),
        ("funded", {"funded.max_share": 0.0}),
    ],
)
def test_a_closed_market_of_our_name_gives_the_tables_of_ours_switched_off(name, keys):
    closed = type("Closed", (Market,), {"name": name, "clear": lambda self, auction: {}})
    usual = LongevityMarket(SMALL).fork(keys)
    usual.run_model()
    pd.testing.assert_frame_equal(run(SMALL, market_classes=[closed]).years, usual.history.years)


def test_the_key_that_switches_off_our_market_switches_off_its_stand_in():
    own = type("Own", (Market,), {"name": "swaps", "clear": lambda self, _: {"swap_volume": 7}})
    assert set(run(SMALL, market_classes=[own]).years["swap_volume"]) == {7}
    with pytest.warns(InputWarning, match="Own replaces the market swaps, which the scenario"):
        years = run(SMALL.replace(risk_transfer=False), market_classes=[own]).years
    assert set(years["swap_volume"]) == {0}


def test_an_unlimited_firm_is_backed_in_a_stress_as_in_a_run():
    class Backed(StopLossMarket):
        def open_books(self):
            super().open_books()
            self.reinsurer.unlimited = True

    model = LongevityMarket(SMALL.replace(risk_transfer=False), market_classes=[Backed])
    model.step()
    assert "Public reinsurer" not in set(stress(model, mortality_fall=0.5).defaults["firm"])


@pytest.mark.parametrize("hook", ["open_year", "clear"])
def test_an_insurer_that_a_market_adds_later_shows_as_equity_raised(hook):
    def adds(self, *_):
        if self.basis.year == 1:
            self.add_firm(UninformedInsurer, "Late", 5.0)

    late = type("Late", (Market,), {"clear": lambda self, _: {}, hook: adds})
    results = run(SMALL, market_classes=[late])
    assert_everything_reconciles(results)
    assert results.firms.query("firm == 'Late'")["capital_raised"].iloc[0] >= 5


def test_a_contract_ends_once_and_when_one_party_takes_over_the_other():
    model = LongevityMarket(SMALL)
    industry = model._industry
    hedger, taker, *_ = industry.firms
    cover = StopLoss(hedger, taker, hedger.unhedged()[0], industry.basis)
    cover.retention /= 2
    cover.sign(industry)
    both = hedger.sheet.surplus + taker.sheet.surplus
    industry.transfer(taker, hedger)
    cover.taker = industry.firms[-1]
    cover.close_out(industry.basis, industry.ledger)
    assert cover not in industry.contracts
    assert hedger.sheet.surplus == pytest.approx(both)


def test_the_auction_can_be_replaced():
    class SmallDealsAtACap(BuyoutMarket):
        def set_price(self, equilibrium):
            return min(equilibrium, 1.05)

        def hold(self, offers, unit):
            return super().hold(offers.pick((offers.sizes < 2).nonzero()[0]), unit)

    results = run(SMALL, market_classes=[SmallDealsAtACap])
    assert set(results.years["base_price"]) == {1.05}
    assert results.deals["price"].min() > 1.05
    assert results.deals["size"].max() < 2 < run(SMALL).deals["size"].max()
    assert_everything_reconciles(results)


@pytest.mark.parametrize("saved", [False, True])
def test_a_sweep_varies_markets_whose_columns_differ(saved, tmp_path, undrawn):
    vary = {"market_classes": [None, Census, [Census, FundCover]]}
    options = {"runs": 2, "workers": 1, "out": tmp_path if saved else None}
    results = sweep(SMALL.replace(years=2), vary, **options)
    if saved:
        sweep(SMALL.replace(years=2), vary, **options)  # It finds the saved runs to be the same.
        results = SweepResults.load(tmp_path)
    means = results.summary.set_index(["market_classes", "outcome"])
    assert np.isnan(means.loc[("usual", "buyers"), "mean"])
    assert means.loc[("Census + FundCover", "funds_covered"), "mean"] == 30
    assert means.loc[("Census", "volume"), "difference"] == 0
    assert means.loc[("Census", "draw"), "low"] < -0.1
    assert plots.outcome(results, "buyers").get_title("left") == "buyers"


@pytest.mark.slow
def test_every_function_that_takes_agent_classes_takes_markets():
    tiny = SMALL.replace(years=2, funds={"count": 30})
    own = {"market_classes": [Census], "workers": 1}
    observed = pd.DataFrame({"year": [2025, 2026], "series": "premium", "value": 30.0})
    fitted = calibrate(tiny, observed, {"funds.ready": (0.02, 0.1)}, samples=4, **own)
    assert fitted.own_code == stress(tiny, "market", **own).own_code == ["Census"]
    assert hindcast(fitted, runs=1, **own).runs == 1
    for table in (
        capacity(tiny, runs=1, **own).channels,
        policy(tiny, [1.1], runs=1, **own).policy,
        sensitivity(tiny, {"beta": (0.1, 0.6)}, samples=4, **own),
    ):
        assert "buyers" in set(table["outcome"])


def covers(*parties):
    """A market that signs, between each pair of insurers, on the lots of the first insurer."""

    def clear(self):
        firms, lots = self.firms("insurers"), self.firms("insurers")[0].unhedged()[0]
        for hedger, taker in parties:
            self.sign(StopLoss(firms[hedger], firms[taker], lots, self.basis))

    return market(clear)


def market(clear, **attributes):
    return type("Mine", (Market,), {"clear": lambda self, auction: clear(self)} | attributes)


def signs(*sides):
    class Odd(Contract):
        def positions(self, basis):
            return sides

    return market(lambda self: self.sign(Odd(*self.firms("insurers")[:2])))


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        ([Firm], "must be a subclass of Market"),
        ([Market], "needs a method clear"),
        ([Census, type("Census", (Census,), {})], "two markets are called Census"),
        ([Census, type("Again", (Census,), {})], "two markets have a column called buyers"),
        ([market(dict, name="auction")], "must subclass BuyoutMarket"),
        ([market(lambda self: {"volume": 1})], "already use the name volume"),
        ([market(lambda self: {"beta": 1})], "already use the name beta"),
        ([market(lambda self: {"=SUM(A1)": 1})], "must name a column"),
        ([market(lambda self: {"mine": "many"})], "must give a number for mine"),
        ([market(lambda self: 3.0)], "must return numbers by column"),
        ([market(lambda self: {}, expect=lambda self, unit: None)], "must return the unit"),
        ([market(lambda self: self.ledger.pay(0, 1, math.nan))], "not a finite number"),
        ([market(lambda self: self.firms("insurer"))], "must be one of insurers"),
        ([market(lambda self: self.add_firm(Backer, "Twice") and {})], "two firms are called"),
        ([market(lambda self: self.add_firm(Backer, "Poor", -1))], "at least 0"),
        ([market(lambda self: self.add_firm(type("B", (Firm,), {"sector": "x"}), "B"))], "sector"),
        ([signs(Position(math.nan), Position())], "finite numbers"),
        ([signs(Position(exposure=-1), Position())], "must add up to 0"),
        ([signs(Position(1), Position(1))], "must add up to 0"),
        ([covers((0, 1), (0, 1))], "already covers"),
        ([covers((1, 0))], "not those of its hedger"),
        ([covers((0, 0))], "another firm"),
        ([type("Mute", (BuyoutMarket,), {"set_price": lambda *_: None})], "must be a number"),
    ],
)
def test_a_slip_in_a_users_market_is_named(classes, message):
    with pytest.raises(InputError, match=message):
        run(SMALL.replace(funds={"count": 30}, risk_transfer=False), market_classes=classes)
