"""The app, as a user meets them in Chromium."""

import asyncio
import io
import json
import re
import signal
import socket
import subprocess
import sys
import zipfile
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest
from playwright.sync_api import expect

from abm import Scenario
from runs import run
from runs.analysis.wording import amount
from runs.app.routes import _run, _tab, make_app
from runs.app.settings import Settings

PHONE = {"width": 390, "height": 800}
expect.set_options(timeout=30_000)
pytestmark = pytest.mark.slow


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
    assert (done.code, 'pip install "longevity-abm[app]"' in done.err) == (2, True)


def status_of(app, path, **headers):
    connection = HTTPConnection(urlsplit(app).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    with closing(connection):
        return connection.getresponse().status


def test_the_app_refuses_another_sites_requests_and_bad_values(app):
    assert status_of(app, "/scenario.toml", **{"Sec-Fetch-Site": "same-origin"}) == 200
    assert status_of(app, "/results.zip", **{"Sec-Fetch-Site": "cross-site"}) == 403
    assert status_of(app, "/run", Origin="http://elsewhere.invalid") == 403
    bad = (
        "run?beta=7 run?insurers=-3 run?fail=13 run?baseline=eta%3Dx tab?tab=x "
        "tab?tab=Price&year=1e9"
    )
    assert {status_of(app, f"/{path}") for path in bad.split()} == {400}


def test_a_request_that_its_page_has_abandoned_is_not_played(small, monkeypatch):
    played = []
    monkeypatch.setattr("runs.app.routes._played", played.append)
    scope = {"type": "http", "method": "GET", "path": "/run", "query_string": b"", "headers": []}

    async def receive():
        return {"type": "http.disconnect"}

    async def send(message):
        sent.append(message.get("status"))

    sent = []
    asyncio.run(make_app({"A": small})(scope, receive, send))
    assert (played, sent[0]) == ([], 204)


def test_an_edited_input_file_reaches_the_run_and_its_baseline_alike(small, tmp_path):
    def answer(route, query):
        return route(Settings(markets, query), Settings(markets, ""))

    (file := tmp_path / "e.csv").write_text("year,real_yield\n2024,1%\n")
    markets = {"A": small.replace({"economy.file": file}, years=2)}
    before = json.loads(answer(_run, "").body)
    file.write_text("year,real_yield\n2024,4%\n2025,1%\n")
    after = json.loads(answer(_run, "equity=1").body)
    assert after["baseline"] == [year["figures"] for year in after["years"]] != before["baseline"]
    assert answer(_tab, f"tab=Price&year=0&inputs={before['inputs']}").status_code == 409


def test_a_failed_request_keeps_its_warning_until_a_retry_succeeds(app, page, small):
    page.goto(f"{app}/?year=2")
    expect_episode(page, small.replace(years=13), 2027)
    page.route("**/run?*", lambda request: request.abort())
    page.locator("[name=beta]").fill("0.3")
    expect(page.get_by_role("alert")).to_contain_text("may belong to earlier settings")
    press(page, "Step")
    expect(page.get_by_role("alert")).to_be_visible()
    expect(page.locator("main")).to_have_class("stale")
    page.unroute("**/run?*")
    expect_episode(page, small.replace(years=13, beta=0.3), 2028)
    expect(page.get_by_role("alert")).to_be_hidden()

    page.goto(f"{app}/?eta=banana")
    expect(page.get_by_role("alert")).to_contain_text("eta must be a number, not 'banana'")
    assert all(page.get_by_role("button").all_text_contents())
    page.get_by_role("link", name="Start again").click()
    expect_episode(page, small.replace(years=13), 2025)
    assert all("Failed to load resource" in error for error in page.errors)
    page.errors.clear()


def test_changes_stay_visible_until_the_levers_are_put_back_and_back_returns(app, page, small):
    scenario = small.replace(years=13)
    page.goto(f"{app}/?year=1&eta_from_8=1.4&beta=0.2")
    expect(page.locator("#changes")).to_contain_text("η is 1.4 from 2033")
    expect(page.locator("[name=eta]")).to_have_attribute("max", "1.4")
    page.get_by_label("Market", exact=True).select_option("Biffis and Blake's market")
    expect_episode(page, Scenario(preset="paper"), 2025)
    page.go_back()
    expect_episode(page, scenario.replace(beta=0.2, eta_schedule=[[8, 1.4]]), 2026)
    page.set_viewport_size(PHONE)
    press(page, "Levers")
    expect(page.locator("[name=beta]")).to_be_in_viewport()
    press(page, "Put all levers back")
    expect(page.locator("#changes")).to_have_text("None.")
    expect_episode(page, scenario, 2026)
