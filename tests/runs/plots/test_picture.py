"""The picture of a year in the market."""

import re
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from PIL import Image

from abm import InputError, Scenario
from runs import plots, run
from runs.analysis.wording import amount
from runs.plots.picture.layout import Picture
from runs.plots.picture.marks import HEIGHT, WIDTH, Shape, Words
from runs.plots.picture.story import Story
from runs.plots.picture.svg import frames, svg

SMALL = Scenario(years=4, funds={"count": 200})
MANY = SMALL.replace({"insurers.informed": 30, "insurers.uninformed": 63})


@pytest.fixture(scope="module")
def results():
    return run(SMALL.replace(shocks={"fail": ["Offshore 1"], "fail_year": 2}))


def marks(results, year, kind):
    return [each for each in Picture(Story(results)).marks(year) if isinstance(each, kind)]


def test_it_has_each_deal_and_each_fund_that_was_priced_out(results):
    tips = {shape.tip for shape in marks(results, 1, Shape)}
    for deal in results.deals.query("year == 1").itertuples():
        start, size = f"{deal.fund} → {deal.insurer}", amount(deal.size, "£bn")
        assert any(tip.startswith(start) and size in tip for tip in tips)
    ends = {"was priced out": "priced_out - run_on", "chose to run on": "run_on"}
    tips = {(year, shape.tip) for year in range(4) for shape in marks(results, year, Shape)}
    for words, count in ends.items():
        assert sum(words in tip for _, tip in tips) == results.offers.eval(count).sum() > 0


def test_firms_keep_their_places_and_capital_has_one_scale(results):
    places, scales = [], []
    for year in (0, 1):
        shapes = marks(results, year, Shape)
        at = next(i for i, shape in enumerate(shapes) if shape.firm == "Uninformed 1")
        held, spare = (
            [float(n) for n in re.findall(r"[\d.]+", s.path)] for s in shapes[at + 2 : at + 4]
        )
        firm = results.firms.query("year == @year and firm == 'Uninformed 1'").iloc[0]
        places.append(shapes[at].path)
        scales += [
            (spare[2] - held[0]) / firm["own_funds"],
            (spare[2] - spare[0]) / firm["spendable"],
        ]
    assert places[0] == places[1]
    assert scales == pytest.approx([scales[0]] * 4, rel=0.02)


def test_failures_and_breaches_are_told_by_signs_and_words_and_not_by_colour_alone(results):
    then, later = ([each.text for each in marks(results, year, Words)] for year in (2, 3))
    assert {"✖", "▲", "Failed"} <= set(then)
    assert any("Offshore 1 failed" in text for text in then)
    assert "Offshore 1: failed in 2027" in later


@pytest.mark.parametrize("scenario", [MANY, Scenario(preset="paper", years=2, funds={"count": 50})])
def test_any_market_fits_and_no_two_names_overlap(scenario):
    results = run(scenario)
    words = marks(results, 1, Words)
    assert all(0 < each.x < WIDTH and 0 < each.y < HEIGHT for each in words)
    heights = sorted(
        each.y for each in words if re.match("(Uninformed|Informed|The fringe)", each.text)
    )
    assert len(heights) > 1
    assert min(b - a for a, b in pairwise(heights)) > 8
    ElementTree.fromstring(svg(Picture(Story(results)), 1))


def test_a_very_long_run_shows_every_few_years(results, monkeypatch):
    picture = Picture(Story(results))
    assert [year for year, _ in frames(picture)] == [2025, 2026, 2027, 2028]
    monkeypatch.setattr("runs.plots.picture.svg._MOST_BYTES", 3 * len(svg(picture, 1)))
    assert [year for year, _ in frames(picture)] == [2025, 2027, 2028]


def test_a_figure_takes_either_kind_of_year(results):
    for year in (1, 2026):
        assert (
            plots.market(results, Figure().subplots(), year=year).texts[0].get_text()[:4] == "2026"
        )
    with pytest.raises(InputError, match="from 2025 to 2028"):
        plots.market(results, year=9)


def test_the_command_makes_a_gif_with_a_frame_for_each_year(results, longevity, undrawn):
    results.save("r")
    with Image.open(longevity("report", "r", "--gif", "--json").json["gif"]) as gif:
        assert gif.n_frames == 4
