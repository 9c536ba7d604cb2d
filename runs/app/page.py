"""The app's page. Solara shows `Page`."""

import os
import time
from base64 import b64encode
from collections.abc import Callable
from importlib import resources

import solara
import solara.lab
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from abm.scenario import PRESETS, Scenario
from runs.app.controls import Assumptions, Keep, Shocks
from runs.app.market import LiveMarket, Snapshot
from runs.app.server import SOURCE_VARIABLE
from runs.app.views import headlines, pictures
from runs.plots.style import BLUE

_OPENING_YEARS = 10
_SETTLE_SECONDS = 0.15
_FIRST = os.environ.get(SOURCE_VARIABLE, "uk")
_SOURCES = {name: Scenario.load(name) for name in (_FIRST, *PRESETS)}


@solara.component
def Page() -> None:
    name = solara.use_reactive(_FIRST)
    solara.Style((resources.files("runs.app") / "page.css").read_text())
    Explorer(name.value, name.set).key(name.value)  # Another scenario starts afresh.


@solara.component
def Layout(children: list[solara.Element]) -> None:
    solara.lab.theme.themes.light.primary = BLUE
    solara.Div(children=children)


@solara.component
def Explorer(name: str, choose: Callable[[str], None]) -> None:
    source = _SOURCES[name]
    setup = solara.use_reactive(source)
    opening = solara.use_memo(lambda: LiveMarket(source, _OPENING_YEARS), [])
    market: solara.Reactive[LiveMarket] = solara.use_reactive(opening)
    baseline: solara.Reactive[Snapshot | None] = solara.use_reactive(None)

    def replay() -> None:
        time.sleep(_SETTLE_SECONDS)  # A slider that is still moving starts a later task.
        if task.is_current():
            shown = market.value
            replayed = shown.under(setup.value)
            if replayed is not shown and task.is_current():
                market.set(replayed)

    task = solara.lab.use_task(replay, dependencies=[setup.value])

    with solara.Div(classes=["explorer"]):
        with solara.Div(classes=["heading"]):
            solara.HTML("h1", "The longevity risk market")
            solara.Text("One run of a research model: not a price or a forecast.")
        with solara.Div(classes=["panel", "assumptions"]):
            solara.Select("Scenario", list(_SOURCES), name, choose, dense=True)
            Assumptions(source, setup)
        Clock(market, setup.value)
        with solara.Div(classes=["outcomes"]):
            Outcomes(market.value, baseline.value)
        with solara.Div(classes=["panel", "actions"]):
            solara.HTML("h2", "Fire a shock in the coming year")
            Shocks(market.value)
            solara.HTML("h2", "Compare and keep")
            Keep(market.value, baseline)


@solara.component
def Clock(market: solara.Reactive[LiveMarket], setup: Scenario) -> None:
    update_counter.get()
    with solara.Div(classes=["clock"]):
        solara.Text(f"{market.value.year} of {setup.years} years", classes=["year"])
        ModelController(
            market,
            model_parameters={"setup": setup},
            play_interval=solara.use_reactive(100),
            render_interval=solara.use_reactive(1),
            use_threads=solara.use_reactive(False),
        )


@solara.component
def Outcomes(market: LiveMarket, baseline: Snapshot | None) -> None:
    update_counter.get()
    now = market.snapshot()
    if now.years.empty:
        solara.Text("Press Step or ▶ to open the market.", classes=["empty"])
        return
    with solara.Div(classes=["headlines"]):
        for title, value, pinned in headlines(now, baseline):
            with solara.Div(classes=["tile"]):
                solara.Text(title)
                solara.Text(value, classes=["value"])
                solara.Text(f"Baseline {pinned}" if pinned else "")
    with solara.Div(classes=["plots"]):
        for title, svg in pictures(now, baseline):
            source = f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
            solara.HTML("img", attributes={"alt": title, "src": source})
