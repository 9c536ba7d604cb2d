"""Every control of the app acts, or says why it cannot."""

import pytest
from matplotlib.figure import Figure

from abm import InputError, Scenario
from runs import plots
from runs.analysis.wording import points, short_names
from runs.app.episode import Episode, against, summaries
from runs.app.following import firms_year, funds_years
from runs.app.levers import LEVERS, SHOCK_SIZES, obstacles
from runs.app.settings import Settings
from runs.app.views import TABS, _compare, images
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story
from runs.running.setup import EpisodeSetup

MOVES = {"eta": 1.14, "insurers": 5, "matching": 0.6, "beta": 0.2}


def play(scenario, fund=""):
    return Episode.play(EpisodeSetup.gather(scenario), fund)


def settings(query, preset="uk", years=4):
    return Settings({"A": Scenario(preset=preset, years=years, funds={"count": 150})}, query)


@pytest.mark.parametrize("preset", ["uk", "uk-2007", "paper"])
def test_each_control_changes_the_run_or_gives_a_reason(preset):
    def years(query):
        own = {"funded.first_year": 0, "funds.funding": 1.0} if preset == "uk-2007" else {}
        scenario = Settings({"A": usual.replace(own)}, query).scenario
        return play(scenario).years

    usual = settings("", preset).scenario
    before, reasons = years(""), obstacles(usual)
    for name in [*LEVERS, *SHOCK_SIZES]:
        value = MOVES.get(name, int(not LEVERS[name].value(usual))) if name in LEVERS else 1
        assert years(f"{name}={value}").equals(before) == (name in reasons), name


def test_eta_can_change_more_than_once():
    etas = play(settings("eta_from_3=1.1&eta_from_1=1.15", years=5).scenario).years["eta"]
    assert etas.tolist() == pytest.approx([1.12, 1.15, 1.15, 1.1, 1.1])


@pytest.mark.parametrize(
    "query",
    [
        "eta=x",
        "eta=0.5",
        "insurers=inf",
        "insurers=1e30",
        "pandemic=99",
        "pandemic=1e30",
        "pandemic=1.5",
        "market=../x",
        "eta_from_x=1.1",
        f"eta_from_{'9' * 5000}=1.1",
    ],
    ids=range(10),
)
def test_a_bad_address_is_refused(query):
    with pytest.raises(InputError):
        settings(query)


def test_the_tiles_count_every_firm_and_every_breach_has_a_mark():
    episode = play(settings("fail=1&credit_loss=1").scenario)
    last, years = summaries(episode, Story(episode))[-1], episode.years
    assert last["figures"][-1] == str(years["other_defaults"].sum())
    failed = episode.firms.query("status == 'defaulted'")["firm"].tolist()
    assert len(failed) == 2
    assert f"{' and '.join(failed)} failed" in last["findings"][1]
    breached = episode.firms.query("sector == 'insurers' and breached")
    assert len(breached) == years["breaches"].sum() > 0
    marks = plots.solvency(episode, Figure().subplots()).collections[1]
    assert len(marks.get_offsets()) >= len(breached)


@pytest.mark.usefixtures("unrendered")
@pytest.mark.parametrize("preset", ["uk", "paper"])
def test_every_tab_and_firm_shows_from_the_first_year(preset):
    episode = play(settings("", preset, years=2).scenario)
    assert all(len(images(tab, episode.until(0), episode)) == len(TABS[tab]) for tab in TABS)
    for name in episode.firms.drop_duplicates("kind")["firm"]:
        assert name in firms_year(episode, name)["text"]


def test_the_baseline_stays_within_the_plot():
    now, rich = (play(settings(query).scenario) for query in ("", "eta=1.02"))
    ax = plots.cover(now, Figure().subplots())
    ax.set_ylim(1.5, 2)
    _compare(ax, "cover", now, rich)
    assert ax.get_ylim()[1] > rich.years["cover"].max() > 2


def test_a_higher_eta_from_the_coming_year_cuts_spare_capacity_in_the_default_market():
    usual = play(settings("", "uk-2007", 12).scenario).years
    higher = play(settings(f"eta_from_10={usual['eta'][10] + 0.03}", "uk-2007", 12).scenario).years
    assert higher["capacity"][9] == usual["capacity"][9]
    assert higher["capacity"][10] < usual["capacity"][10]


def test_the_slider_for_insurers_counts_the_added_ones():
    added = [{"name": "Now", "capital": 1.0}, {"name": "Later", "capital": 1.0, "enters": 1}]
    markets = {"A": Scenario(years=1, funds={"count": 50}, insurers={"add": added})}
    for query, count in (("", 12), ("insurers=12", 12), ("insurers=5", 5)):
        chosen = Settings(markets, query)
        opening = play(chosen.scenario).firms.query(
            "sector == 'insurers' and opening_own_funds > 0"
        )
        assert chosen.controls()["insurers"]["value"] == len(opening) == count


def test_the_median_cover_counts_the_insurers_that_fail():
    shocks = {"fail": [f"Uninformed {n}" for n in range(1, 8)], "fail_year": 0}
    episode = play(settings("", years=1).scenario.replace(shocks=shocks))
    assert episode.years[["defaults", "cover"]].iloc[0].tolist() == [7, 0]
    assert summaries(episode, Story(episode))[0]["figures"][3] == "0%"


def test_a_levers_effect_is_read_over_the_years_so_far():
    now, usual = (play(settings(query).scenario) for query in ("notes=0", ""))
    shares = [
        e.years["total_capacity"].sum() / e.years["opening_liabilities"].sum() for e in (now, usual)
    ]
    last = against(Story(now), Story(usual))[-1]
    assert f"{points(shares[0] - shares[1])} points in mean capacity" in last
    assert "one run" in last


def test_all_of_an_insurers_quotes_and_new_business_are_accounted_for():
    episode = play(settings("", years=3).scenario.replace({"funds.ready": 0.3}))
    firms = episode.firms.query("volume > 0").set_index(["year", "firm"])
    placed = episode.business.groupby(["year", "firm"])["size"].sum()
    assert placed.to_dict() == pytest.approx(firms["volume"].to_dict())
    assert set(episode.business["kind"]) == {"swap", "funded", "note", "kept"}
    by_kind = episode.business.groupby("kind")["size"].sum()
    assert by_kind["funded"] == pytest.approx(episode.years["funded_volume"].sum())
    won = episode.quotes.query("buyer == insurer").merge(episode.deals, on=["year", "fund"])
    assert won["quote"].tolist() == won["price"].tolist() != []
    assert len(episode.quotes) == episode.firms["quotes"].sum()
    tables = {table.caption: table for table in firms_year(episode, "Uninformed 1")["tables"]}
    assert {row[-1].split()[0] for row in tables["All its quotes this year"].rows} >= {
        "Won",
        "Lost",
    }
    assert {"Pensions paid", "Dividends"} <= set(tables["Flows, during the year"].columns[0].cells)


@pytest.mark.usefixtures("unrendered")
def test_listed_and_added_funds_are_labelled_from_the_first_year_and_can_be_followed(tmp_path):
    (tmp_path / "s.csv").write_text(
        "name,members,liabilities,assets,mean_age\nRich,9000,1,1.5,66\nPoor,9000,1,0.4,66\n"
    )
    funds = {"file": tmp_path / "s.csv", "ready": 1.0, "closed": 1.0, "run_on": 0.0}
    scenario = Scenario(years=2, funds=funds | {"add": [{"name": "Ours", "liabilities": 0.001}]})
    episode = play(scenario)
    assert episode.named_funds == ["Ours", "Rich", "Poor"]
    labels = {getattr(mark, "text", "") for mark in Picture(Story(episode)).marks(0)}
    assert labels >= set(episode.named_funds)
    for name, reason in {"Rich": "bought out", "Poor": "could not or would not pay"}.items():
        followed = play(scenario, name)
        assert followed.years.equals(episode.years)
        assert reason in funds_years(followed.until(0), name)["text"]


def test_long_names_stay_distinct():
    names = [f"The Very Long Name of Insurer {end}" for end in ("A Limited", "B Limited", "North")]
    assert len(set(short_names(names, 16).values())) == 3
    assert max(map(len, short_names(names, 16).values())) <= 16
