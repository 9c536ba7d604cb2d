import warnings

import pytest
from matplotlib.figure import Figure

from runs import plots, run
from runs.analysis.wording import amount
from runs.plots.figures import single
from runs.plots.point_labels import label_points
from runs.plots.style import percent_tick

OF_A_SWEEP = {"frontier", "outcome", "sobol"}


@pytest.fixture(scope="module")
def results(small):
    return run(small.replace(funds={"add": [{"name": "Acme", "liabilities": 0.1}]}), runs=2)


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - OF_A_SWEEP - {"market"}))
def test_a_plot_draws_on_the_users_axis(results, name):
    ax = Figure().subplots()
    firm = {"own_funds": ["Informed 1"], "added_fund": ["Acme"], "chance_sold": ["Acme"]}.get(
        name, []
    )
    assert getattr(plots, name)(results, *firm, ax) is ax
    assert ax.has_data()
    assert ax.get_title("left")
    assert ax.get_xlabel() or ax.get_ylabel() or not ax.axison


@pytest.mark.parametrize("name", ["capacity_parts", "cover", "demand", "risk_holders"])
def test_a_legend_lies_between_its_plot_and_the_title(results, name):
    figure = single(lambda ax: getattr(plots, name)(results, ax), 4.9, 3.5)
    ax = figure.axes[0]
    legend, title = (each.get_window_extent() for each in (ax.get_legend(), ax._left_title))
    assert ax.bbox.y1 <= legend.y0 < legend.y1 <= title.y0
    assert legend.x1 <= figure.bbox.x1
    assert title.y1 <= figure.bbox.y1


def test_no_line_runs_through_a_points_label():
    ax = Figure().subplots()
    x, y = [1, 2, 3, 4], [1, 3, 2, 4]
    ax.errorbar(x, y, 0.3, 0.3)
    label_points(ax, [(*point, "1.125", "k") for point in zip(x, y, strict=True)])
    line = ax.transData.transform_path(ax.lines[0].get_path())
    assert len(ax.texts) == 4
    assert not any(line.intersects_bbox(t.get_window_extent(), filled=False) for t in ax.texts)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.00315, "£bn", "£3m"),
        (-0.4126, "£bn", "-£413m"),
        (0.9997, "£bn", "£1.00bn"),
        (0.0003, "£bn", "£0.3m"),
        (-1e-7, "£bn", "£0"),
        (0.02, "$m", "$20k"),
        (0.5, "CHF m", "0.500 CHF m"),
    ],
)
def test_money_is_written_as_people_say_it(value, unit, text):
    assert amount(value, unit) == text


def test_a_percentage_has_just_the_decimals_that_it_needs():
    labels = [percent_tick(share) for share in (0.9, 0.925, 0.0125, -1e-17, -0.07)]
    assert labels == ["90%", "92.5%", "1.25%", "0%", "\N{MINUS SIGN}7%"]


def test_a_shared_axis_grows_to_hold_every_plot(small, results):
    richer = run(small.replace({"insurers.uninformed_capital": 40}))
    left, right = Figure().subplots(1, 2, sharey=True)
    plots.capacity(results, left)
    plots.capacity(richer, right)
    bottom, top = left.get_ylim()
    assert bottom == 0
    assert top > richer.years["capacity"].max() > 2 * results.years["capacity"].max()


def test_a_name_is_drawn_in_a_system_font_that_has_it(small, tmp_path, monkeypatch):
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    from runs.plots import figures, fonts

    font, names = FontBuilder(1000, isTTF=True), [".notdef", "life"]
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord("生"): "life"})
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in names})
    font.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "One Sign", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(tmp_path / "one.ttf")
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [str(tmp_path / "one.ttf")])
    monkeypatch.setattr(fonts, "_fallbacks", [])
    results = run(small.replace(years=1, insurers={"firms": [{"name": "生 Life", "capital": 5.0}]}))
    with warnings.catch_warnings(action="error", category=UserWarning):  # Of a missing glyph.
        figures.render(figures.single(lambda ax: plots.solvency(results, ax)), "png")
    assert fonts._fallbacks == ["One Sign"]
