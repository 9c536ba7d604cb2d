"""Putting a report's page together, with its figures as files beside it."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from typing import Any

import jinja2

from abm.inputs import load_projection
from abm.scenario import Scenario
from markets.errors import InputError, quietly
from runs.plots.figures import both_formats, single
from runs.report.tables import Table, assumptions
from runs.wording import counted

Files = Iterator[tuple[str, str | bytes]]


@dataclass
class Section:
    title: str
    text: str
    plots: dict[str, Callable[..., Any]] = field(default_factory=dict)
    """By the name of the figure's file. Each takes the results and an axis."""
    table: Table | None = None


def doubts(scenarios: Iterable[Scenario]) -> list[str]:
    """What is implausible about their mortality, as far as its files can still be read."""
    found = []
    for scenario in {each.mortality.file: each for each in scenarios}.values():
        with quietly(), suppress(InputError):
            found.append(load_projection(scenario).doubt)
    return [f"Warning: {doubt}." for doubt in dict.fromkeys(found) if doubt]


def page(
    results: object,
    scenario: Scenario,
    title: str,
    findings: list[str],
    sections: list[Section],
    *,
    own_code: Sequence[str] = (),
    varied: Sequence[str] = (),
    calibrated: Sequence[str] = (),
    scope: str = "",
    cautions: Sequence[str] | None = None,
) -> Files:
    """`varied` and `calibrated` are the keys that do not take the scenario's values."""
    episodes = f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}"
    images = {}
    for name, plot in (item for section in sections for item in section.plots.items()):
        figure = single(partial(plot, results))
        files = both_formats(f"figures/{name}", figure)
        yield from files
        images[name] = {
            "alt": figure.axes[0].get_title("left"),
            "svg": b64encode(files[1][1]).decode(),
        }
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
            scope=scope or episodes + " for each setting" * bool(varied),
            calibrated=calibrated,
            scenario=scenario,
            findings=findings,
            cautions=doubts([scenario]) if cautions is None else cautions,
            sections=sections,
            images=images,
            assumptions=assumptions(scenario, varied, calibrated),
            own_code=own_code,
            version=metadata.version("longevity-abm"),
        ),
    )
