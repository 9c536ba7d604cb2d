"""The app and the reports, as a user meets them in Chromium."""

import io
import re
import shutil
import signal
import socket
import subprocess
import sys
import zipfile
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from abm import Scenario
from runs import run, sweep
from runs.analysis.wording import amount

LAPTOP, PHONE = {"width": 1366, "height": 800}, {"width": 390, "height": 800}
QUIET = "gpu quic background-networking component-update sync"
expect.set_options(timeout=30_000)
pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    """A page that fails the test if it logs an error, or asks for anything beyond loopback."""
    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = [f"--disable-{name}" for name in QUIET.split()]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, errors, addresses = browser.new_page(viewport=LAPTOP), [], []
        page.set_default_timeout(30_000)
        page.on("console", lambda line: errors.extend([line.text] * (line.type == "error")))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: addresses.append(request.url))
        page.on("websocket", lambda connection: addresses.append(connection.url))
        yield page
        browser.close()
    assert errors == []
    assert addresses
    assert {urlsplit(address).hostname for address in addresses} <= {None, "127.0.0.1"}


# The server may not look up or reach any other host.
OFFLINE_SERVER = """
import sys
from runs.cli import main

def refuse(event, arguments):
    if event in ("socket.getaddrinfo", "socket.connect") and "127.0.0.1" not in str(arguments):
        print("went online:", arguments, file=sys.stderr)
        raise OSError("no network")

sys.addaudithook(refuse)
main()
"""


@pytest.fixture(scope="module")
def app(small, tmp_path_factory):
    """The address of `longevity app`, which must stop on Ctrl-C with nothing to complain of."""
    folder = tmp_path_factory.mktemp("app")
    (folder / "small.toml").write_text(small.replace(years=13).to_toml(), encoding="utf-8")
    arguments = ["app", "small.toml", "--port", "0", "--no-browser"]
    with subprocess.Popen(
        [sys.executable, "-c", OFFLINE_SERVER, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
            server.send_signal(signal.SIGINT)
            assert server.communicate(timeout=30)[1].strip() == ""
        finally:
            server.kill()


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path()


def expect_episode(page, scenario, year):
    """The page must show what the same scenario gives from Python."""
    volume = run(scenario).years["volume"].head(year - 2024).sum()
    expect(page.locator(".year")).to_have_text(str(year))
    expect(page.locator(".tile .value").nth(1)).to_have_text(amount(volume, scenario.unit))
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def fits_the_width(page):
    return page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_exploring_the_market(app, page, small):
    scenario = small.replace(years=13)
    page.goto(app)
    expect(page.get_by_role("button", name="Play")).to_be_in_viewport()
    page.get_by_label("Year", exact=True).wait_for()
    expect_episode(page, scenario, 2025)
    page.get_by_label("Year", exact=True).fill("9")
    expect_episode(page, scenario, 2034)

    page.locator("[name=eta]").fill("1.16")
    expect_episode(page, scenario := scenario.replace(eta=1.16), 2034)
    chances = re.findall(r"([\d.]+)%", page.locator(".tile").nth(4).inner_text())
    assert float(chances[0]) < float(chances[1])
    pinned = page.locator(".tile .value").nth(1).inner_text()
    press(page, "Pin as the baseline")
    page.get_by_label("Swaps").click()
    expect_episode(page, scenario := scenario.replace(swaps="none"), 2034)
    expect(page.locator(".tile").nth(1)).to_contain_text(f"Baseline {pinned}")
    expect(page.locator("#about-baseline")).to_contain_text("Capital requirement η: 1.16")
    expect(page.get_by_role("button", name="largest reinsurer")).to_contain_text("Needs swaps")

    page.get_by_label("When η changes").select_option("now")
    page.locator("[name=eta]").fill("1.1")
    press(page, "All assets lose")
    shocked = scenario.replace(shocks={"asset_crash": 0.05, "asset_crash_year": 10})
    shocked = shocked.replace(eta_schedule=[[10, 1.1]])
    press(page, "Play")
    expect_episode(page, shocked, 2037)
    expect(page.get_by_role("button", name="Step")).to_be_disabled()
    expect(page.get_by_label("Findings")).to_contain_text("2035: Offshore 1 in breach")

    page.locator("[data-firm='Uninformed 1']").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("ends 2037 with a cover of")
    expect(page.get_by_alt_text("Own funds of Uninformed 1")).to_be_visible()
    page.get_by_role("tab", name="Safety").click()
    page.reload()
    expect_episode(page, shocked, 2037)
    expect(page.get_by_alt_text("Median cover")).to_be_visible()
    assert Scenario.load(download(page, "Download the scenario")) == shocked

    page.get_by_label("Market", exact=True).select_option("Biffis and Blake's market")
    expect_episode(page, Scenario(preset="paper"), 2025)
    expect(page.get_by_role("button", name="pandemic")).to_be_disabled()
    page.set_viewport_size(PHONE)
    assert fits_the_width(page)
    page.get_by_role("button", name="Download the scenario").scroll_into_view_if_needed()
    for name in ("Step", "Play", "Credit losses"):
        expect(page.get_by_role("button", name=name)).to_be_in_viewport()


def test_no_click_is_lost_while_a_run_is_replayed(app, page, small):
    scenario, held = small.replace(years=13, beta=0.2), []
    page.goto(f"{app}/?year=3&pandemic=2")
    expect(page.locator(".year")).to_have_text("2028")
    page.route("**/run?*", lambda request: held.append(request), times=1)
    page.locator("[name=beta]").fill("0.2")
    expect(page.get_by_role("status")).to_have_text("Replaying…")
    for name in ("Reset", "Step", "Equities lose", "Step"):
        press(page, name)
    shocked = scenario.replace(shocks={"equity_crash": 0.3, "equity_crash_year": 2})
    with zipfile.ZipFile(download(page, "Download all years' results")) as archive:
        years = pd.read_csv(io.BytesIO(archive.read("years.csv")))
    assert list(years["capacity"]) == pytest.approx(list(run(shocked).years["capacity"]))
    expect(page.get_by_role("status")).to_have_text("Replaying…")
    held[0].continue_()
    expect_episode(page, shocked, 2027)


def test_the_app_answers_only_to_this_computer(app):
    for host, status in (("localhost", 200), ("elsewhere.invalid", 400)):
        connection = HTTPConnection(urlsplit(app).netloc, timeout=60)
        connection.request("GET", "/", headers={"Host": host})
        assert connection.getresponse().status == status
        connection.close()


def test_the_app_names_what_stops_it(longevity, monkeypatch):
    monkeypatch.setattr("os.environ", {})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = longevity("app", "--port", taken.getsockname()[1])
    assert (done.code, "Choose another with --port" in done.err) == (2, True)
    monkeypatch.setitem(sys.modules, "starlette", None)
    done = longevity("app", "--port", 0)
    assert (done.code, 'pip install ".[app]"' in done.err) == (2, True)


@pytest.mark.parametrize("kind", ["run", "sweep"])
def test_a_report_stands_alone(page, longevity, small, tmp_path, kind):
    name = "<script>throw 1</script>"
    scenario = small.replace(runs=3, reinsurers={"firms": [{"name": name, "capital": 9.0}]})
    folder = tmp_path / kind
    if kind == "run":
        run(scenario, out=folder)
    else:
        sweep(scenario, {"eta": [1.05, 1.1]}, out=folder)
    alone = (folder / "report.html").rename(tmp_path / "sent.html")
    assert longevity("report", folder).code == 0
    assert (folder / "report.html").read_bytes() == alone.read_bytes()

    page.goto(alone.as_uri())
    expect(page.get_by_label("Findings")).to_contain_text("nsurers buy £")
    if kind == "run":
        page.get_by_label("Year", exact=True).wait_for()
        expect(page.locator(".year")).to_have_text("2025")
        press(page, "Play")
        expect(page.locator(".stage svg")).to_contain_text("2030: insurers buy")
        page.locator("[data-firm^='<script>']").hover()
        expect(page.get_by_role("tooltip")).to_contain_text(f"{name}\nOwn funds £")
    changed, others = page.locator("table.words").all()
    expect(changed).to_contain_text(name)
    expect(others).to_be_hidden()
    page.get_by_text("keys that are as in the preset").click()
    expect(others).to_be_visible()
    widths = page.locator("img").evaluate_all("images => images.map(each => each.naturalWidth)")
    assert len(widths) == len(list(folder.glob("figures/*.svg"))) > 6
    assert all(widths)
    page.set_viewport_size(PHONE)
    assert fits_the_width(page)
