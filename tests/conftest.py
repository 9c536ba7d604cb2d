import gc
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import Phase, settings
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from abm import Scenario
from abm.mortality import MortalityData
from runs.cli import main
from runs.running.local import ONE_THREAD

# Each core has a test process already. More threads or workers would only get in the way, so a
# test that wants workers asks for them.
os.environ.update(ONE_THREAD, LOKY_MAX_CPU_COUNT="1")
threadpool_limits(1)
gc.set_threshold(50_000)
# Shrinking a failed scenario would take many minutes.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real mortality files, which the project does not ship."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("LONGEVITY_DATA", default))
    if not folder.is_dir():
        pytest.skip("set LONGEVITY_DATA to a folder of real mortality files")
    return folder


@pytest.fixture
def longevity(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder. With --json, `.json` holds what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        arguments = [str(argument) for argument in arguments]
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        out, err = capsys.readouterr()
        printed = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err, json=printed)

    return call


@pytest.fixture
def unrendered(monkeypatch):
    """Plots are built but not rendered, which is most of the time that a report takes."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *arguments, **options: None)
    for layout in ("TightLayoutEngine", "ConstrainedLayoutEngine"):
        monkeypatch.setattr(f"matplotlib.layout_engine.{layout}.execute", lambda *arguments: None)
    monkeypatch.setattr("runs.plots.figures._fit_into", lambda *arguments: None)


@pytest.fixture
def undrawn(monkeypatch, unrendered):
    """A report's plots are not even built: for tests of folders, whose plots others have drawn."""
    empty = Figure()
    empty.subplots()
    monkeypatch.setattr("runs.report.layout.single", lambda plot, **size: empty)
    monkeypatch.setattr("runs.episodes.report.overview", lambda results: empty)


@pytest.fixture(scope="session")
def small():
    """The UK market with few funds and years, which runs in a moment."""
    return Scenario(years=6, funds={"count": 300})


@pytest.fixture(scope="session")
def synthetic():
    """Deaths drawn from a known APCI model, for ages 60-89 in 1990-2019."""
    rng = np.random.default_rng(7)
    ages, years = np.arange(60, 90), np.arange(1990, 2020)
    age, year = ages[:, None], years[None, :]
    kappa = np.cumsum(rng.normal(0, 0.015, len(years)))
    log_rates = -10.5 + 0.1 * age + (-0.04 + 0.0003 * age) * (year - 2005) + kappa
    log_rates += 0.03 * np.sin((year - age) / 5)
    exposures = np.round(rng.uniform(0.9, 1.1, log_rates.shape) * 3000 * (100 - age), 2)
    deaths = rng.poisson(exposures * np.exp(log_rates)).astype(float)
    return MortalityData(ages, years, deaths, exposures)


@pytest.fixture
def hmd_files(synthetic, tmp_path):
    """The synthetic data in the Human Mortality Database's layout."""
    paths = []
    for name, table in (("Deaths", synthetic.deaths), ("Exposure to risk", synthetic.exposures)):
        lines = [f"Utopia, {name} (period 1x1), \tLast modified: 01 Jan 2021", ""]
        lines.append("  Year    Age    Female    Male    Total")
        for column, year in enumerate(synthetic.years):
            for age, count in zip(synthetic.ages, table[:, column], strict=True):
                lines.append(f"  {year}  {age}  {count * 0.4:.2f}  {count * 0.6:.2f}  {count:.2f}")
        paths.append(tmp_path / f"{name.split()[0]}.txt")
        paths[-1].write_text("\n".join(lines) + "\n")
    return paths


@pytest.fixture(scope="session")
def cases():
    """The folder of small files in the layouts of real ones."""
    return Path(__file__).parent / "cases"


@pytest.fixture
def file(cases, tmp_path):
    """One of the cases by its name, or else a file with this text."""

    def find(text):
        if "\n" not in text:
            return cases / text
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        return tmp_path / "f.csv"

    return find


@pytest.fixture(scope="session")
def said():
    """A function that returns all the words and cells of the report on some results."""

    def read(results):
        report = results._declared()
        sections = list(report.sections())
        tables = [report.table, *(table for section in sections for table in section.tables)]
        cells = [" | ".join(row) for table in tables for row in table.rows]
        texts = [text for part in (report, *sections) for text in part.texts()]
        return "\n".join([*report.cautions, *texts, *cells])

    return read


@pytest.fixture
def page():
    """A page that fails the test if it logs an error, or asks for anything beyond loopback."""
    from playwright.sync_api import sync_playwright

    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = [
            f"--disable-{name}"
            for name in ("gpu", "quic", "background-networking", "component-update", "sync")
        ]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, errors, addresses = browser.new_page(viewport={"width": 1366, "height": 800}), [], []
        page.set_default_timeout(30_000)
        page.on("console", lambda line: errors.extend([line.text] * (line.type == "error")))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: addresses.append(request.url))
        page.on("websocket", lambda connection: addresses.append(connection.url))
        page.errors = errors
        yield page
        browser.close()
    assert errors == []
    assert addresses
    assert {urlsplit(address).hostname for address in addresses} <= {None, "127.0.0.1"}
