"""What the app's server answers. Each request holds all the settings, so it keeps no state."""

import shutil
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from typing import Any

import jinja2
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from abm.scenario import Scenario
from longevity_common.errors import InputError, check, check_choice, quietly
from runs.app.episode import TERMS, Episode, summaries
from runs.app.levers import LEVERS, SHOCK_SIZES
from runs.app.settings import Markets, Settings
from runs.app.views import TABS, firms_year, images
from runs.episodes.playing import run
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story
from runs.plots.picture.svg import svg

_PAGES = jinja2.Environment(loader=jinja2.PackageLoader("runs", "."), autoescape=True)
_ONE_AT_A_TIME = Lock()  # Warnings' filters and Matplotlib's settings are shared by all threads.


def make_app(markets: Markets) -> Starlette:
    def route(path: str, answer: Callable[[Settings, Settings], Response]) -> Route:
        def endpoint(request: Request) -> Response:
            try:
                with _ONE_AT_A_TIME, quietly():
                    settings = Settings(markets, request.url.query)
                    baseline = Settings(markets, settings.given.get("baseline", ""))
                    if "baseline" not in settings.given or baseline.market != settings.market:
                        baseline = Settings({settings.market: settings.source}, "")
                    return answer(settings, baseline)
            except InputError as error:
                return PlainTextResponse(str(error), 400)

        return Route(path, endpoint)

    about = {"markets": markets, "levers": LEVERS, "shocks": SHOCK_SIZES, "terms": TERMS}
    page = _PAGES.get_template("app/page.html.jinja").render(about, tabs=TABS)
    answers = {"/run": _run, "/tab": _tab, "/scenario.toml": _scenario, "/results.zip": _results}
    routes = [route(path, answer) for path, answer in answers.items()]
    return Starlette(routes=[Route("/", lambda _: HTMLResponse(page)), *routes])


class _Played:
    """A scenario's run, with what the page needs of it. The same scenario is played only once."""

    def __init__(self, scenario: Scenario) -> None:
        self.episode = Episode.play(scenario)
        self.story = Story(self.episode)
        self.summaries = summaries(self.story)


@lru_cache(maxsize=8)
def _from_json(text: str) -> _Played:
    return _Played(Scenario.model_validate_json(text))


def _played(settings: Settings) -> _Played:
    return _from_json(settings.scenario.model_dump_json())


def _run(settings: Settings, baseline: Settings) -> Response:
    story = _played(settings).story
    picture = Picture(story)
    content: dict[str, Any] = {
        "frames": [(story.calendar(year), svg(picture, year)) for year in range(len(picture))],
        "years": _played(settings).summaries,
        "baseline": [year["figures"] for year in _played(baseline).summaries],
        "about_baseline": baseline.describe(),
        "controls": settings.controls(),
        "firms": story.all_firms["firm"].unique().tolist(),
        "market": settings.market,
    }
    return JSONResponse(content)


def _tab(settings: Settings, baseline: Settings) -> Response:
    tab, year = settings.given.get("tab", ""), int(settings.number("year"))
    check_choice("the tab", tab, TABS)
    check("year", year, at_least=0, below=settings.scenario.years)
    now, theirs = (_played(each).episode.until(year) for each in (settings, baseline))
    content = {"images": images(tab, now, theirs if theirs.scenario != now.scenario else None)}
    content = content if TABS[tab] else firms_year(now, settings.given.get("firm", ""))
    return HTMLResponse(_PAGES.get_template("app/tab.html.jinja").render(content))


def _scenario(settings: Settings, _: Settings) -> Response:
    return PlainTextResponse(settings.scenario.to_toml())


def _results(settings: Settings, _: Settings) -> Response:
    with TemporaryDirectory() as temporary:
        folder = Path(temporary, "results")
        run(settings.scenario, out=folder)
        packed = Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
    return Response(packed, media_type="application/zip")
