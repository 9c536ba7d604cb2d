"""Every control of the app acts, or says why it cannot."""

import pytest
from matplotlib.figure import Figure

from abm import InputError, Scenario
from runs import plots
from runs.app.episode import Episode, summaries
from runs.app.levers import LEVERS, SHOCK_SIZES, obstacles
from runs.app.settings import Settings
from runs.app.views import TABS, _compare, firms_year, images
from runs.plots.picture.story import Story

MOVES = {"eta": 1.14, "insurers": 5, "matching": 0.6, "beta": 0.2}


def settings(query, preset="uk", years=4):
    return Settings({"A": Scenario(preset=preset, years=years, funds={"count": 150})}, query)


@pytest.mark.parametrize("preset", ["uk", "uk-2007", "paper"])
def test_each_control_changes_the_run_or_gives_a_reason(preset):
    def years(query):
        own = {"funded.first_year": 0, "funds.funding": 1.0} if preset == "uk-2007" else {}
        scenario = Settings({"A": usual.replace(own)}, query).scenario
        return Episode.play(scenario).years

    usual = settings("", preset).scenario
    before, reasons = years(""), obstacles(usual)
    for name in [*LEVERS, *SHOCK_SIZES]:
        value = MOVES.get(name, int(not LEVERS[name].value(usual))) if name in LEVERS else 1
        assert years(f"{name}={value}").equals(before) == (name in reasons), name


def test_eta_can_change_more_than_once():
    etas = Episode.play(settings("eta_from_3=1.1&eta_from_1=1.15", years=5).scenario).years["eta"]
    assert etas.tolist() == pytest.approx([1.12, 1.15, 1.15, 1.1, 1.1])


@pytest.mark.parametrize(
    "query", ["eta=x", "eta=0.5", "insurers=inf", "pandemic=99", "market=../x"]
)
def test_a_bad_address_is_refused(query):
    with pytest.raises(InputError):
        settings(query)


def test_the_tiles_count_every_firm_and_every_breach_has_a_mark():
    episode = Episode.play(settings("fail=1&credit_loss=1").scenario)
    last, years = summaries(Story(episode))[-1], episode.years
    assert last["figures"][-1].endswith(f", {years['other_defaults'].sum()}")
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
    episode = Episode.play(settings("", preset, years=2).scenario)
    assert all(len(images(tab, episode.until(0), episode)) == len(TABS[tab]) for tab in TABS)
    for name in episode.firms.drop_duplicates("kind")["firm"]:
        assert name in firms_year(episode, name)["text"]


def test_the_baseline_stays_within_the_plot():
    now, rich = (Episode.play(settings(query).scenario) for query in ("", "eta=1.02"))
    ax = plots.cover(now, Figure().subplots())
    ax.set_ylim(1.5, 2)
    _compare(ax, "cover", now, rich)
    assert ax.get_ylim()[1] > rich.years["cover"].max() > 2
