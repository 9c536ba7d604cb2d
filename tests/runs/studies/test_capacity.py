"""What makes capacity grow."""

import numpy as np
import pandas as pd
import pytest

from abm import LongevityMarket, Scenario
from runs import Channels, capacity, run
from runs.analysis.curves import curves
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.studies.capacity.findings import capacity_findings
from runs.studies.capacity.study import plan_markets

SMALL = Scenario(
    preset="uk-2007",
    years=6,
    funds={"count": 400, "funding": 1.0, "closed": 1.0},
    funded={"first_year": 2},
)


@pytest.fixture(scope="module")
def study():
    return capacity(SMALL, runs=3)


def markets(scenario, **options):
    plan, places = plan_markets(EpisodeSetup.gather(scenario, **options))
    return {market: plan.setups[place] for market, place in places.items()}


def test_every_market_opens_on_the_scenarios_own_balance_sheets():
    def sheets(model):
        return [firm.sheet for firm in model._industry.firms if firm.kind != "investor"]

    own = sheets(LongevityMarket(SMALL))
    assert own[0].contracts.exposure < 0
    assert [sheets(setup.open(0)) for setup in markets(SMALL).values()] == [own] * 10


def test_each_market_uses_its_own_channels_and_no_others(study):
    means = study.channels.pivot(index="market", columns="outcome", values="mean")
    for channel, outcome in {
        "equity": "capital_raised",
        "swaps": "swap_volume",
        "notes": "securitized",
        "funded": "funded_volume",
    }.items():
        others = [m for m in means.index if m.startswith("without_") and channel not in m]
        assert set(means.index[means[outcome] > 0]) == {"all", f"only_{channel}", *others}


def test_the_market_without_the_added_investors_is_the_scenario_itself(study):
    own = run(SMALL, runs=3).runs["volume"].mean()
    table = study.channels.query("outcome == 'volume'").set_index("market")
    assert table.loc["without_notes", "mean"] == pytest.approx(own)
    baselines = ["all" if market.startswith("without") else "none" for market in table.index]
    gaps = table["mean"] - table.loc[baselines, "mean"].to_numpy()
    assert table["difference"].to_numpy() == pytest.approx(gaps)
    assert "what-if" in list(capacity_findings(study))[-1]


def test_a_calibrated_key_holds_wherever_its_channel_is_open():
    setups = markets(SMALL, sets=ParameterSets(("insurers.raise_share",), ((0.5,),), (1.0,)))
    shares = [setups[name].open(0).assumptions.insurers.raise_share for name in ("all", "none")]
    assert shares == [0.5, 0]


def test_an_index_hedge_removes_more_of_a_larger_books_risk(study):
    removed = study.index_notes["risk_removed"]
    assert 0 < removed.iloc[0] < removed.iloc[4] < removed.iloc[-1] < 1


def test_the_curves_cross_near_the_auctions_own_price_and_volume():
    insurers = {"informed": 0, "uninformed": 1, "uninformed_capital": 3.5}
    model = LongevityMarket(SMALL.replace(years=1, insurers=insurers, funds={"size_spread": 0.3}))
    model.step()
    year, (demand, supply) = model.history.last_year, (t for _, t in curves(model).groupby("side"))
    assert year["markup"] > year["floor_markup"] + 0.005
    assert np.interp(year["volume"], supply["volume"], supply["price"]) == pytest.approx(
        year["price"], abs=0.002
    )
    assert np.interp(year["price"], demand["price"], demand["volume"]) == pytest.approx(
        year["volume"], rel=0.1
    )


@pytest.mark.usefixtures("unrendered")
def test_the_command_on_the_papers_model(longevity, tmp_path):
    flags = ["--set", "funds.count=100", "--set", "years=4", "--runs", 2, "--out", "c"]
    printed = longevity("capacity", "paper", *flags, "--json").json
    table = pd.read_csv("c/channels.csv")
    assert (
        " ".join(table) == "market outcome mean low high difference difference_low difference_high"
    )
    assert len(printed["channels"]) == len(table)
    found = Channels.load("c")
    assert set(found.note_kinds["market"]) == {"by_scheme", "pass_through", "tranche"}
    assert longevity("report", "c").code == 0
    page = (tmp_path / "c" / "report.html").read_text(encoding="utf-8")
    assert "New equity: no effect" in page
    assert "pooled tranche" in page
