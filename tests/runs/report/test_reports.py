"""Every report has one first page, and loses nothing on paper or on a phone."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect

from abm import Scenario
from markets import Market
from runs import calibrate, capacity, compare, hindcast, plots, policy, run, stress, sweep
from runs.cli.output import print_answer
from runs.report.parts import LISTENER, Breach
from runs.report.tables import adding_up

SMALL = Scenario(years=4, runs=3, funds={"count": 100})
SCRIPT = "<script>throw 1</script>"
KINDS = ["run", "capacity", "policy", "stress", "sweep", "compare", "calibrate", "hindcast"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Each kind's folder, with its declared report."""
    home, reports = tmp_path_factory.mktemp("reports"), []
    listening = LISTENER.set(reports.append)
    named = SMALL.replace(reinsurers={"firms": [{"name": SCRIPT, "capital": 19.0}]})
    first = run(named, out=home / "run")
    capacity(SMALL.replace(runs=2), out=home / "capacity")
    policy(SMALL, [1.08], reform="all", out=home / "policy")
    stress(SMALL.replace(runs=1), reverse=True, out=home / "stress")
    sweep(SMALL, {"eta": "1.04:1.2:5", "risk_transfer": [True, False]}, runs=2, out=home / "sweep")
    compare({"today": first, "eased": run(named.replace(eta=1.08))}, out=home / "compare")
    observed = pd.DataFrame(
        {"year": range(2025, 2029), "series": "premium", "value": [30, 35, 33, 38]}
    )
    vary = {"funds.ready": (0.02, 0.1)}
    fitted = calibrate(SMALL, observed, vary, until=2026, samples=4, runs=1, out=home / "calibrate")
    hindcast(fitted, runs=3, through=2030, out=home / "hindcast")
    LISTENER.reset(listening)
    return {kind: (home / kind, report) for kind, report in zip(KINDS, reports, strict=True)}


def tables_of(report):
    return [report.table, *(table for section in report.sections() for table in section.tables)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_a_first_page_is_short_and_its_numbers_are_numbers(kind, made, capsys):
    folder, report = made[kind]
    assert len(re.findall(r"\.(?= [A-Z]|$)", " ".join(report.answer))) in (1, 2)
    assert (len(report.tiles) in (3, 4), 1 <= len(report.depends) <= 3) == (True, True)
    for column in (column for table in tables_of(report) for column in table.columns):
        for cell in column.cells if column.kind in ("number", "margin") else ():
            assert re.fullmatch(r"(-?[\d,]+(\.\d+)?%?)?", cell), (column.heading, cell)
    print_answer(report)
    assert len(capsys.readouterr().out.splitlines()) <= 23
    page = (folder / "report.html").read_text(encoding="utf-8")
    links = re.findall(r'href="([^#"][^":]*)"', page)
    assert len(links) == 3 * len(list(folder.glob("figures/*.svg")))
    assert [link for link in links if not (folder / link).is_file()] == []
    assert min(Image.open(file).width for file in folder.glob("figures/*.png")) >= 1700


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_table_heading_reaches_the_pdf_and_a_phone_keeps_the_first_column(
    kind, made, page, tmp_path
):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext on the PATH")
    page.goto((made[kind][0] / "report.html").as_uri())
    expect(page.locator("details[open]")).to_have_count(0)
    headings = page.locator("table:not([hidden] *) th").all_text_contents()
    first = page.locator(".first").inner_text()
    for word, term in {
        "η": "η is",
        "cover": "Cover is a",
        "breach": "A breach is",
        "fails": "A failure",
    }.items():
        assert (term in first) or not re.search(rf"\b{word}\b", first)

    page.pdf(path=tmp_path / "r.pdf", prefer_css_page_size=True)
    # Only the text that lies within the page's margins is read.
    command = [
        "pdftotext",
        "-raw",
        "-x",
        "0",
        "-y",
        "0",
        "-W",
        "562",
        "-H",
        "842",
        tmp_path / "r.pdf",
        "-",
    ]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    printed = "".join(text.split())
    for heading in set(headings):
        assert printed.count("".join(heading.split())) >= headings.count(heading), heading
    assert first.split()[-1] == "Assumptions"
    # The links to sections are not printed, so this point is the end of the printed first page.
    last_point = page.locator(".first li").last.inner_text()
    assert "".join(last_point.split()) in "".join(text.split("\f")[0].split())
    assert "Play" not in text.split()
    assert ("2028: insurers buy" in text) == (kind == "run")

    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    page.locator(".scroll").first.evaluate("table => table.scrollLeft = 999")
    assert page.locator("td").first.bounding_box()["x"] >= 0


@pytest.mark.slow
def test_one_runs_history_plays_and_any_firm_can_be_picked(made, page, longevity, tmp_path):
    folder = Path(shutil.copytree(made["run"][0], tmp_path / "again"))
    alone = (folder / "report.html").rename(tmp_path / "sent.html")
    assert longevity("report", folder).code == 0
    assert (folder / "report.html").read_bytes() == alone.read_bytes()
    page.goto(alone.as_uri())
    page.get_by_role("link", name="Watch one run").click()
    expect(page.locator(".year")).to_have_text("2025")
    card = page.locator("#market [data-firm^='<script>']")
    card.hover()
    expect(page.get_by_role("tooltip")).to_contain_text(f"2025: {SCRIPT}\nOwn funds £")
    page.get_by_role("button", name="Play").dispatch_event("click")  # The pointer stays at rest.
    expect(page.locator(".year")).to_have_text("2028")
    assert page.get_by_role("tooltip").text_content() == f"2028: {card.get_attribute('data-tip')}"
    card.click()
    expect(page.locator(".firm:not([hidden])")).to_contain_text(f"{SCRIPT}, in £bn")
    for width in (1366, 390):
        page.set_viewport_size({"width": width, "height": 800})
        sizes = (
            "labels => labels.map(l => l.getAttribute('font-size') * "
            "l.ownerSVGElement.getScreenCTM().a)"
        )
        assert min(page.locator("#market text").evaluate_all(sizes)) >= 11
    assert all(page.locator("img").evaluate_all("images => images.map(each => each.naturalWidth)"))


def test_the_terminal_gets_the_answer_before_the_report_is_drawn(longevity, monkeypatch, capsys):
    def draw(jobs):
        printed.append(capsys.readouterr().out)
        raise KeyboardInterrupt

    printed = []
    monkeypatch.setattr("runs.report.layout._draw_all", draw)
    flags = ["--set", "years=2", "--set", "funds.count=50", "--runs", 1, "--workers", 1]
    longevity("sweep", "--vary", "eta=1.02:1.2:30", *flags)
    assert "Moving from eta=" in printed[0]
    assert "more rows" in printed[0]
    assert len(printed[0].splitlines()) <= 23


def test_rounded_parts_add_up_to_their_rounded_total():
    parts = np.random.default_rng(0).normal(0, 3, (200, 5))
    rounded = adding_up(parts, 1)
    assert rounded[:, :-1].sum(axis=1) == pytest.approx(rounded[:, -1])
    assert rounded[:, -1] == pytest.approx(parts.sum(axis=1).round(1))
    assert np.abs(rounded[:, :-1] - parts).max() < 0.1


def test_a_run_with_a_shock_leads_with_it_and_counts_every_firm_that_failed():
    results = run(SMALL.replace(shocks={"credit_loss": 0.12, "credit_loss_year": 1}), runs=2)
    report, failed = results._declared(), results.firms.query("status == 'defaulted'")
    assert report.answer[0] == "In 2026, credit losses take 12% of insurers' books."
    insurers = (failed["sector"] == "insurers").sum()
    assert f"{insurers} insurers and {len(failed) - insurers} other firms fail" in report.answer[1]
    assert str(len(failed)) in [tile.value for tile in report.tiles]
    assert any(isinstance(cell, Breach) for row in report.table.rows for cell in row)


class Census(Market):
    def clear(self, auction):
        return {"buyers": len(auction.volumes)}


@pytest.mark.parametrize(
    ("vary", "leading"),
    [
        ({"insurers.add": [[{"name": "New", "capital": c}] for c in (1, 4)]}, "New's share"),
        ({"market_classes": [None, Census]}, "buyers"),
        ({"shocks.yield_change": [0, 0.02]}, "the share of pensions insured"),
    ],
)
def test_a_sweep_leads_with_what_was_varied(vary, leading):
    shocks = {"yield_change": 0.001, "yield_change_year": 0}
    report = sweep(SMALL.replace(shocks=shocks), vary, runs=2)._declared()
    assert leading in report.answer[0]
    assert report.tiles[0].label.split()[-1] in leading
    assert ("buyouts" in report.answer[0]) != ("shocks.yield_change" in vary)


def test_charts_leave_out_what_the_market_does_not_have():
    results = run(SMALL.replace({"investors.count": 0}, securitization="none"), runs=1)
    for plot, absent in {plots.transfers: "Securitized", plots.loadings: "Investors"}.items():
        labels = plot(results, Figure().subplots()).get_legend_handles_labels()[1]
        assert labels
        assert not [label for label in labels if absent in label]


def test_one_tiny_deal_does_not_flatten_the_price():
    results = run(SMALL, runs=1)
    results.years.loc[2, ["volume", "price"]] = 1e-5, 9.0
    for plot in (plots.price, plots.price_parts):
        assert plot(results, Figure().subplots()).get_ylim()[1] < 1.3
