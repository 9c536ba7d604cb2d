"""Putting a report's page together, with its figures as files beside it."""

import json
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from importlib import metadata, resources
from typing import Any

import jinja2

from abm.inputs.loading import load_projection
from abm.scenario import Scenario
from longevity_common.errors import InputError, quietly
from runs.analysis.headlines import is_own_market
from runs.analysis.wording import counted
from runs.plots.figures import both_formats, single
from runs.report.tables import Table, assumptions
from runs.running.forking import can_fork
from runs.running.local import count_workers, run_locally

Files = Iterator[tuple[str, str | bytes]]
Drawn = tuple[str, list[tuple[str, bytes]]]
"""A figure's title, and its files."""
_START = """
const market = document.querySelector("#market");
const player = makePlayer(market);
const bytes = Uint8Array.from(atob(market.dataset.frames), (each) => each.charCodeAt(0));
const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
new Response(unpacked).json().then(player.load);
"""


@dataclass
class Section:
    title: str
    text: str
    plots: dict[str, Callable[..., Any]] = field(default_factory=dict)
    """The plots, by the name of each one's file. Each takes the results and an axis."""
    table: Table | None = None
    folded: bool = False


def mortality_warnings(scenarios: Iterable[Scenario]) -> list[str]:
    """Return warnings about the scenarios' implausible mortality, skipping unreadable files."""
    messages = []
    for scenario in {each.mortality.file: each for each in scenarios}.values():
        with quietly(), suppress(InputError):
            messages.append(load_projection(scenario).doubt)
    return [f"Warning: {doubt}." for doubt in dict.fromkeys(messages) if doubt]


def page(
    results: object,
    scenario: Scenario,
    title: str,
    findings: Sequence[str | Table],
    sections: list[Section],
    *,
    lead: Mapping[str, Callable[..., Any]] | None = None,
    own_code: Sequence[str] = (),
    varied: Sequence[str] = (),
    calibrated: Sequence[str] = (),
    scope: str = "",
    cautions: Sequence[str] | None = None,
    pictures: Mapping[str, Callable[[], Drawn]] | None = None,
    frames: Callable[[], list[tuple[int, str]]] = list,
) -> Files:
    """Yield the name and content of each file of a report: its figures, and then `report.html`.

    `varied` and `calibrated` are the keys that do not take the scenario's values. `lead` has plots
    to stand before the findings, of which some may be tables. `pictures` are saved too,
    but not shown on the page. `frames` gives the market's picture by year, to open the page.
    """
    episodes = f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}"
    plots = dict(lead or {}) | {
        name: plot for section in sections for name, plot in section.plots.items()
    }
    # A report's first figures are its quickest, so drawing them last keeps every core busy.
    drawings = {
        name: partial(_as_files, name, partial(plots[name], results)) for name in reversed(plots)
    }
    drawn = _draw_all({"": lambda: _packed(frames()), **(pictures or {}), **drawings})
    (first_frame, packed), script = drawn.pop(""), player_script() + _START
    yield from (file for _, files in drawn.values() for file in files)
    images = {}
    for name in plots:
        alt, files = drawn[name]
        images[name] = {"alt": alt, "svg": b64encode(dict(files)[f"figures/{name}.svg"]).decode()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("runs.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    yield (
        "report.html",
        environment.get_template("report.html.jinja").render(
            title=title,
            scope=scope or episodes + (" for each setting" if varied else ""),
            calibrated=calibrated,
            scenario=scenario,
            own_market=is_own_market(scenario),
            findings=findings,
            cautions=mortality_warnings([scenario]) if cautions is None else cautions,
            first_frame=first_frame,
            frames=packed,
            script=script,
            script_hash=b64encode(sha256(script.encode()).digest()).decode(),
            lead=lead or {},
            sections=sections,
            images=images,
            assumptions=assumptions(scenario, varied, calibrated),
            own_code=own_code,
            version=metadata.version("longevity-abm"),
        ),
    )


def _packed(frames: list[tuple[int, str]]) -> tuple[str, str]:
    """Return the first frame, which shows with no script too, and all of them compressed."""
    packed = b64encode(zlib.compress(json.dumps(frames).encode(), 3)).decode()
    return (frames[0][1], packed) if frames else ("", "")


def player_script() -> str:
    return (resources.files("runs.report") / "player.js").read_text(encoding="utf-8")


def _as_files(name: str, plot: Callable[..., Any]) -> Drawn:
    figure = single(plot)
    return figure.axes[0].get_title("left"), both_formats(f"figures/{name}", figure)


def _draw_all(drawings: Mapping[str, Callable[[], Any]]) -> dict[str, Any]:
    """Draw the figures: on every core if workers can be forked, and otherwise in this process."""
    workers, drawn = count_workers(None, len(drawings)) if can_fork() else 1, {}
    with closing(run_locally(lambda name: drawings[name](), list(drawings), workers)) as outputs:
        for name, output in outputs:
            if isinstance(output, Exception):
                raise output
            drawn[name] = output
    return {name: drawn[name] for name in drawings}
