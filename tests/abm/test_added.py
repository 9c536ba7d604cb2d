"""Insurers and funds that are added to a preset, and the reach of η."""

import numpy as np
import pandas as pd
import pytest

from abm import InputError, LongevityMarket, Scenario
from agents import InformedInsurer, UninformedInsurer
from runs import Results, run, sweep

BASE = Scenario(years=4, funds={"count": 200})
ACME = {"name": "Acme", "capital": 1.0}
OURS = {"name": "Ours", "liabilities": 0.3, "funding": 1.3, "ready": 1.0}
BOTH = BASE.replace(insurers={"add": [ACME]}, funds={"add": [OURS]})
WORLD = ["real_yield", "price_index", "life_expectancy", "credit_loss"]


def played(scenario, **options):
    model = LongevityMarket(scenario, **options)
    model.run_model()
    return model.history


@pytest.fixture(scope="module")
def results():
    return run(BOTH, runs=2)


def opening(scenario):
    context = LongevityMarket(scenario).context
    firms = {f.name: (f.assets, f.net_worth) for f in context.fund_sheets.industry.firms}
    funds = {f.name: (f.assets, f.liabilities, f.risk_aversion, f.closed) for f in context.funds}
    return firms, funds


def test_tables_in_a_file_join_the_presets_firms_and_funds_and_leave_them_alone(tmp_path):
    (tmp_path / "added.toml").write_text(
        "years = 4\n[funds]\ncount = 200\n"
        '[[insurers.add]]\nname = "Acme"\ncapital = 1.0\n'
        '[[funds.add]]\nname = "Ours"\nliabilities = 0.3\nfunding = 1.3\n'
    )
    firms, funds = opening(Scenario.load(tmp_path / "added.toml"))
    assert firms.pop("Acme") == pytest.approx((1, 1))
    assert funds.pop("Ours") == pytest.approx((0.39, 0.3, BASE.funds.risk_aversion, True))
    for now, before in zip((firms, funds), opening(BASE), strict=True):
        assert list(now) == list(before)
        np.testing.assert_allclose(list(now.values()), list(before.values()), rtol=1e-12)


@pytest.mark.filterwarnings("ignore:the credit loss of one year in 200")
def test_the_others_deaths_and_valuations_and_the_economy_are_as_they_were():
    crises = {"insurers.crisis_chance": 0.5}
    models = [LongevityMarket(scenario.replace(crises)) for scenario in (BASE, BOTH)]
    for model in models:
        model.run_model()
    before, now = (model._world.liabilities for model in models)
    assert now.count == before.count + 1
    np.testing.assert_array_equal(now._members.alive[:, :-1], before._members.alive)
    np.testing.assert_array_equal(now.hidden[:200], before.hidden[:200])
    pd.testing.assert_frame_equal(*(model.history.years[WORLD] for model in models))
    assert models[0].history.years["credit_loss"].any()
    assert "Acme" in {*models[1].history.deals["insurer"]}


def test_a_fund_that_never_sells_changes_no_sale_or_buyer():
    idle = BASE.replace(funds={"add": [OURS | {"ready": 0.0}]})
    # Prices move a little, since new business is priced on the mean risk of all funds' members.
    same = ["year", "fund", "insurer", "kind", "valuation", "quotes"]
    now, before = played(idle).deals[same], played(BASE).deals[same]
    assert len(before) > 20
    pd.testing.assert_frame_equal(now, before, check_exact=True)


def test_an_added_insurer_leaves_its_rivals_costs_as_they_were():
    def costs(scenario):
        drawn = {}

        class Listens(UninformedInsurer):
            def hears(self, result):
                drawn[self.name, result.offer.fund.name] = result.cost - result.terms.price

        played(scenario.replace(years=1), agent_classes=[Listens])
        return pd.Series(drawn)

    before, now = costs(BASE).align(costs(BOTH), join="inner")
    assert len(before) > 20
    pd.testing.assert_series_equal(now, before, rtol=1e-9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"insurers.add": [ACME, ACME]}, "two firms are called Acme"),
        ({"insurers.add": [ACME], "reinsurers.firms": [ACME]}, "two firms are called Acme"),
        ({"insurers.add": [ACME | {"name": "Informed 1"}]}, "two firms are called Informed 1"),
        ({"funds.add": [OURS, OURS]}, "another fund is, or may be, called Ours"),
        ({"funds.add": [OURS | {"name": "Fund 7"}]}, "another fund is, or may be, called Fund 7"),
        ({"funds.add": [{"name": "Ours"}]}, "needs liabilities or assets"),
        ({"funds.add": [OURS | {"assets": 1.0}]}, "not all three"),
        ({"preset": "paper", "funds.add": [OURS]}, "funds.add needs actuarial liabilities"),
        ({"preset": "paper", "insurers.add": [ACME]}, "the fringe takes the place"),
    ],
)
def test_what_cannot_be_added_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario(**keys)


def test_the_tables_of_offers_and_added_funds_agree_with_the_deals(results):
    deals, followed = results.deals, results.added_funds
    bands = 10.0 ** np.floor(np.log10(deals["size"]))
    counted = results.offers.query("deals > 0").set_index(["run", "year", "size_from"])["deals"]
    assert counted.to_dict() == deals.groupby(["run", "year", bands]).size().to_dict()
    assert results.offers.eval("deals + priced_out <= offers").all()

    ours = deals.query("fund == 'Ours'")
    assert len(followed) == 2 * BASE.years
    assert followed["sold"].any()
    for row in followed.itertuples():
        so_far = ours["share"][(ours["run"] == row.run) & (ours["year"] <= row.year)].sum()
        assert (row.insured, row.sold) == (pytest.approx(so_far), so_far == pytest.approx(1))
    first = followed.query("year == 0")[["liabilities", "funding"]]
    np.testing.assert_allclose(first, [[0.3, 1.3]] * 2)


@pytest.mark.usefixtures("undrawn")
def test_those_tables_survive_saving_and_loading(results, tmp_path):
    results.save(tmp_path / "out")
    loaded = Results.load(tmp_path / "out")
    assert loaded.scenario == results.scenario
    for name in ("added_funds", "offers", "runs"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name))


def test_an_added_insurers_share_and_return_are_those_of_the_other_tables(results):
    runs, deals = results.runs.set_index("run"), results.deals
    volumes = (deals["size"] * (deals["insurer"] == "Acme")).groupby(deals["run"]).sum()
    shares = volumes / deals.groupby("run")["size"].sum()
    assert shares.any()
    np.testing.assert_allclose(runs["share_of_Acme"], shares)
    for number, rows in results.firms.query("firm == 'Acme'").groupby("run"):
        own_funds = [ACME["capital"], *rows["own_funds"]]
        gained = own_funds[-1] - own_funds[0] - (rows["dividends"] + rows["capital_raised"]).sum()
        assert runs["return_of_Acme"][number] == pytest.approx(gained / sum(own_funds[:-1]))


def test_a_sweep_has_an_added_insurers_share_and_return(results):
    swept = sweep(BOTH, {"eta": [BOTH.eta, 1.2]}, runs=2)
    names = ["share_of_Acme", "return_of_Acme"]
    np.testing.assert_array_equal(swept.runs.query("eta < 1.2")[names], results.runs[names])
    assert {*names} <= {*swept.summary["outcome"]}


@pytest.mark.parametrize("requirement", ["risk_based", "flat"])
@pytest.mark.parametrize("reach", [0.0, 0.5, 1.0])
def test_a_change_in_eta_falls_on_reinsurers_only_as_far_as_it_reaches(requirement, reach):
    scenario = BASE.replace(years=2, eta=1.12, requirement=requirement, regime={"reach": reach})
    # The charges on funded reinsurance, and the most that a note can free, do not follow η.
    scenario = scenario.replace(funded={"max_share": 0, "opening_share": 0}, securitization="none")

    def costs(**keys):
        firms = played(scenario.replace(keys)).firms.query("year == 1")
        return -firms.groupby("sector")["policy"].sum()

    model = LongevityMarket(scenario)
    model.step()
    held = model.history.firms.eval("capital = risk_margin + solvency_capital")
    held = held.groupby("sector")["capital"].sum()
    # η − 1 rises by half, and so does the capital that it reaches.
    extra = (costs(eta_schedule=[[1, 1.18]]) - costs()) / held
    assert held["reinsurers"] > 1
    assert extra["reinsurers"] == pytest.approx(0.5 * reach, abs=1e-9)
    assert extra["insurers"] == pytest.approx(0.5)


def share_of_beta(model, name="New"):
    weights = {f.name: f.auction_weight for f in model.agents if getattr(f, "informed", False)}
    return weights[name] / sum(weights.values())


def test_an_added_insurers_weight_is_on_the_scale_of_capital_but_in_older_formats():
    def share(format=None, **weight):
        added = [{"name": "New", "capital": 1.0, "informed": True, **weight}]
        keys = {"format": format} if format else {}
        return share_of_beta(LongevityMarket(**keys, funds={"count": 10}, insurers={"add": added}))

    assert [share(), share(weight=1.0), share(4)] == pytest.approx([1 / 9.5] * 3)
    assert share(4, weight=1.0) == pytest.approx(0.5)


def test_an_informed_insurer_that_a_market_adds_is_weighed_by_its_capital_too():
    model = LongevityMarket(funds={"count": 10})
    model.context.create_firm(InformedInsurer, "New", 1.0)
    assert share_of_beta(model) == pytest.approx(1 / 9.5)


@pytest.mark.parametrize("size", [{"assets": 1e18}, {"assets": 1.0, "funding": 1e-300}])
def test_an_absurdly_large_added_fund_is_refused(size):
    with pytest.raises(InputError, match=r"added fund Big is over .* check the unit"):
        run(Scenario(years=2, funds={"count": 10, "add": [{"name": "Big", **size}]}))
