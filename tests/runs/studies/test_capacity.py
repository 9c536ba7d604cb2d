"""What makes capacity grow."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from abm import LongevityMarket, Scenario
from markets.solvers import continuum_path
from runs import Channels, capacity, run
from runs.analysis.curves import curves
from runs.analysis.statistics import summarize
from runs.analysis.wording import percent
from runs.running.parameter_sets import ParameterSets
from runs.running.setup import EpisodeSetup
from runs.studies.capacity.growth import PERIODS, note_map
from runs.studies.capacity.plots import growth
from runs.studies.capacity.report import _leaders
from runs.studies.capacity.study import _pairs, plan_markets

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
    assert [sheets(setup.open(0)) for setup in markets(SMALL).values()] == [own] * 11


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
    assert "what-if" in study._declared().depends[-1]


def test_a_calibrated_key_holds_wherever_its_channel_is_open():
    setups = markets(SMALL, sets=ParameterSets(("insurers.raise_share",), ((0.5,),), (1.0,)))
    firms = [setups[name].open(0)._industry.by_name for name in ("all", "none")]
    assert [each["Informed 1"].policy.raise_share for each in firms] == [0.5, 0]
    assert [each["Reinsurer 1"].policy.raise_share for each in firms] == [0.5, 0.5]


def test_an_index_hedge_removes_more_of_a_larger_books_risk(study):
    removed = study.index_notes["risk_removed"]
    assert 0 < removed.iloc[0] < removed.iloc[4] < removed.iloc[-1] < 1


def test_the_curves_cross_near_the_auctions_own_price_and_volume():
    insurers = {"informed": 0, "uninformed": 1, "uninformed_capital": 2.5}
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
    assert "note-map.csv" in page
    assert "ooled tranche" in page


def test_closing_equity_leaves_reinsurers_their_own(study):
    raised = study.channels.pivot(index="market", columns="outcome", values="mean")
    assert raised.loc["only_swaps", "capital_raised"] == 0
    assert raised.loc["only_swaps", "other_capital_raised"] > 0
    assert (
        raised.loc["none", "other_capital_raised"]
        < 0.2 * raised.loc["only_swaps", "other_capital_raised"]
    )
    results = run(SMALL.replace({"insurers.new_equity": False}, years=10))
    assert results.years["entries"].sum() == 0 < results.years["other_entries"].sum()
    others = results.firms.query("sector != 'insurers'").groupby("year")["capital_raised"].sum()
    assert results.years["other_capital_raised"].tolist() == pytest.approx(others.tolist())


def test_the_first_picture_ends_on_the_figures_of_the_text(study):
    said = " ".join(tile.value for tile in study._declared().tiles)
    ends = [line.get_ydata()[-1] for line in growth(study, Figure().subplots()).lines]
    assert len(ends) >= 2
    assert all(percent(end) in said for end in ends)
    own = run(SMALL, runs=3).years.query("year == 5")["insurable_share"].mean()
    assert study._path("without_notes")["insurable_share"].iloc[-1] == pytest.approx(own)


def test_the_parts_of_the_growth_add_up_to_the_rise_in_the_share(study):
    parts, path = study.growth.set_index("part")["mean"], study._path("all")
    assert parts["total"] == pytest.approx(np.diff(path["insurable_share"]).sum())
    assert parts.drop("total").sum() == pytest.approx(parts["total"])
    alone = study._path("none")
    pensions = (alone["total_capacity"] / alone["insurable_share"]).iloc[0]
    assert parts["profits"] == pytest.approx(np.diff(alone["total_capacity"]).sum() / pensions)


def test_the_map_of_notes_is_the_continuum_solvers():
    paper = Scenario(preset="paper")
    gains = note_map(paper)
    best = gains.loc[gains["gain"].idxmax()]
    keys = best[["collateral", "eta", "capital"]].to_dict() | {"periods": PERIODS}
    keys |= {"beta": paper.beta, "payout": 0, "noise_bound": paper.stylised.noise_bound}
    keys |= {"run_off": paper.stylised.run_off}
    without, with_notes = (
        continuum_path(paper.valuations.build(), securitization=kind, **keys)[-1].net_worth
        for kind in ("none", "tranche")
    )
    assert best["gain"] == pytest.approx(with_notes / without - 1)
    assert best["collateral"] == "reserves"
    # An insurer that opens with ample capital has no use for a note.
    ample = gains.query("capital == capital.max() and eta == eta.min()")
    assert ample["gain"].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_notes_are_also_tried_at_the_spread_of_the_one_real_note(said, study):
    dear = study.dear_notes.set_index("outcome").loc["securitized", "mean"]
    assert dear < study._row("only_notes", "securitized")["mean"]
    assert "At 4.7%" in said(study)


@pytest.mark.parametrize(
    ("channel", "off", "outcome"),
    [
        ("funded", {"funded.max_share": 0.0}, "funded_volume"),
        ("funded", {"funded.first_year": 12}, "funded_volume"),
        ("equity", {"insurers.new_equity": False}, "capital_raised"),
        (
            "equity",
            {"insurers": dict.fromkeys(["raise_share", "restore_pace", "entry_chance"], 0.0)},
            "capital_raised",
        ),
        ("notes", {"investors.capital": 0.0}, "securitized"),
    ],
)
@pytest.mark.filterwarnings("ignore:funded.first_year")
def test_a_channel_that_the_scenario_has_off_is_switched_on(channel, off, outcome):
    scarce = {"insurers.informed_capital": 2.0, "insurers.uninformed_capital": 2.0}
    found = capacity(
        Scenario(years=2, funds={"count": 60, "ready": 0.3}).replace(scarce | off), runs=1
    )
    assert found._row(f"only_{channel}", outcome)["mean"] > 0 == found._row("none", outcome)["mean"]
    assert found.what_if if channel == "notes" else "turns it on" in found.remarks[0]


def test_two_channels_are_told_apart_by_their_paired_difference():
    """Each effect is noisy, so their intervals overlap, but one is ahead by 1 in every run."""
    noise = np.random.default_rng(0).normal(0, 5, 20)
    effects = {"none": 0 * noise, "only_equity": 21 + noise, "only_swaps": 20 + noise}
    effects |= {"only_notes": 20.9 + noise[::-1], "only_funded": 0 * noise}
    places = {market: place for place, market in enumerate(effects)}
    runs = pd.concat(
        pd.DataFrame(
            {
                "setting": places[m],
                "run": range(20),
                "insurable_share": 100 + effect,
                "capacity": 1.0,
            }
        )
        for m, effect in effects.items()
    )
    rows = summarize(runs, 0)
    rows["market"] = rows["setting"].map(dict(enumerate(effects)))
    study = Channels(Scenario(), rows, *[None] * 6, pairs=_pairs(runs, places, "insurable_share"))
    said = _leaders(study)
    assert re.search("equity and notes, which these runs cannot tell apart", said)
    assert "swaps" not in said
