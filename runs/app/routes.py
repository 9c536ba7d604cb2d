"""What the app's server answers. Each request holds all the settings, so it keeps no state."""

import shutil
from asyncio import Lock
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jinja2
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from longevity_common.errors import InputError, check_choice, quietly
from runs.app.episode import TERMS, Episode, against, summaries
from runs.app.following import firms_year, funds_years
from runs.app.levers import LEVERS, SHOCK_SIZES
from runs.app.settings import Markets, Settings, shock_in_words
from runs.app.views import TABS, images
from runs.episodes.playing import run
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story
from runs.plots.picture.svg import svg
from runs.running.setup import EpisodeSetup

_PAGES = jinja2.Environment(loader=jinja2.PackageLoader("runs", "."), autoescape=True)
Answer = Callable[[Settings, Settings], Response]


def make_app(markets: Markets) -> Starlette:
    turn = Lock()  # Warnings' filters and Matplotlib's settings are shared by all threads.

    def work(answer: Answer, query: str) -> Response:
        try:
            with quietly():
                settings = Settings(markets, query)
                baseline = Settings(markets, settings.given.get("baseline", ""))
                if "baseline" not in settings.given or baseline.market != settings.market:
                    baseline = Settings({settings.market: settings.source}, "")
                return answer(settings, baseline)
        except InputError as error:
            return PlainTextResponse(str(error), 400)

    def route(path: str, answer: Answer | None) -> Route:
        async def endpoint(request: Request) -> Response:
            if _is_cross_site(request):
                return PlainTextResponse("The app answers only its own page.", 403)
            if answer is None:
                return HTMLResponse(page)
            async with turn:
                if await request.is_disconnected():  # Its page gave up while it waited.
                    return Response(status_code=204)
                return await run_in_threadpool(work, answer, request.url.query)

        return Route(path, endpoint)

    shocks = {name: shock_in_words(name, size) for name, size in SHOCK_SIZES.items()}
    about = {"markets": markets, "levers": LEVERS, "shocks": shocks, "terms": TERMS}
    page = _PAGES.get_template("app/page.html.jinja").render(about, tabs=TABS)
    answers = {"/run": _run, "/tab": _tab, "/scenario.toml": _scenario, "/results.zip": _results}
    return Starlette(routes=[route("/", None), *(route(*each) for each in answers.items())])


def _is_cross_site(request: Request) -> bool:
    """Return whether a browser says that another site's page made this request."""
    own, headers = f"http://{request.url.netloc}", request.headers
    site = headers.get("sec-fetch-site", "none")
    return site not in ("none", "same-origin") or headers.get("origin", own) != own


@dataclass(frozen=True)
class _Inputs:
    """A scenario with its files as they are now. It equals another only if their contents do."""

    fingerprint: str
    setup: EpisodeSetup = field(compare=False)

    @classmethod
    def of(cls, settings: Settings) -> "_Inputs":
        setup = EpisodeSetup.gather(settings.scenario)
        return cls(setup.fingerprint(), setup)


class _Played:
    """A scenario's run, with what the page needs of it."""

    def __init__(self, inputs: _Inputs, fund: str = "") -> None:
        self.episode = Episode.play(inputs.setup, fund)
        self.story = Story(self.episode)
        self.summaries = summaries(self.episode, self.story)


_played = lru_cache(maxsize=8)(_Played)


def _run(settings: Settings, baseline: Settings) -> Response:
    inputs = _Inputs.of(settings)
    now, theirs = _played(inputs), _played(_Inputs.of(baseline))
    story, picture, controls = now.story, Picture(now.story), settings.controls()
    etas = [
        controls["eta"]["low"],
        controls["eta"]["high"],
        *(year["eta"] for year in now.summaries),
    ]
    controls["eta"] |= {"low": min(etas), "high": max(etas)}
    content: dict[str, Any] = {
        "frames": [(story.calendar(year), svg(picture, year)) for year in range(len(picture))],
        "years": now.summaries,
        "baseline": [year["figures"] for year in theirs.summaries],
        "against": [] if now is theirs else against(story, theirs.story),
        "about_baseline": baseline.describe(),
        "changes": list(settings.changes()),
        "controls": controls,
        "firms": story.all_firms["firm"].unique().tolist(),
        "funds": now.episode.named_funds,
        "market": settings.market,
        "inputs": inputs.fingerprint,
    }
    return JSONResponse(content)


def _tab(settings: Settings, baseline: Settings) -> Response:
    tab, name, inputs = (
        settings.given.get("tab", ""),
        settings.given.get("firm", ""),
        _Inputs.of(settings),
    )
    check_choice("the tab", tab, TABS)
    year = settings.year("year", settings.given.get("year", ""))
    if settings.given.get("inputs", inputs.fingerprint) != inputs.fingerprint:
        return PlainTextResponse("An input file has changed.", 409)
    now, theirs = (_played(each).episode for each in (inputs, _Inputs.of(baseline)))
    if TABS[tab]:
        content = {
            "images": images(tab, now.until(year), None if theirs is now else theirs.until(year))
        }
    elif name in now.named_funds:
        followed = now if name in set(now.added_funds["fund"]) else _played(inputs, name).episode
        content = funds_years(followed.until(year), name)
    else:
        content = firms_year(now.until(year), name)
    return HTMLResponse(_PAGES.get_template("app/tab.html.jinja").render(content))


def _scenario(settings: Settings, _: Settings) -> Response:
    return PlainTextResponse(settings.scenario.to_toml())


def _results(settings: Settings, _: Settings) -> Response:
    with TemporaryDirectory() as temporary:
        folder = Path(temporary, "results")
        run(settings.scenario, out=folder)
        packed = Path(shutil.make_archive(str(folder), "zip", folder)).read_bytes()
    return Response(packed, media_type="application/zip")
