"""Turning a declared report into its page, with its figures as files beside it."""

import json
import re
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from functools import partial
from hashlib import sha256
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2

from abm.inputs.loading import load_projection
from abm.scenario import KEYS, Scenario
from abm.scenario.keys import plain
from longevity_common.errors import InputError, quietly
from runs.analysis.headlines import is_own_market
from runs.analysis.wording import describe, show
from runs.plots.figures import both_formats, render, single
from runs.report.parts import LISTENER, Breach, Chart, Report, Section, Table
from runs.report.tables import names
from runs.running.forking import can_fork
from runs.running.local import count_workers, run_locally

Files = Iterator[tuple[str, str | bytes]]
_FIRST_PAGE_ROWS, _FIRST_CHART = 8, {"width": 8.2, "height": 3.7}
# Each term, with the pattern that finds it and its definition.
_TERMS = {
    "η": (
        "η",
        "is the capital requirement: the assets that an insurer must hold per unit of pensions",
    ),
    "Capacity": (
        "capacity",
        "is the pensions that are insured, or that there is capital to insure",
    ),
    "Cover": ("cover", "is a firm's own funds over the solvency capital that the law requires"),
    "A breach": (r"breach\w*", "is a cover below 100%, which stops a firm's new business"),
    "A failure": (
        r"fail\w*|defaults?",
        "or default comes when assets fall below the pensions owed",
    ),
    "A buyout": ("buyouts?", "moves a pension fund's liabilities to an insurer, for a premium"),
    "The price": (
        "price",
        "is the premium per unit of best estimate, the pensions' expected value",
    ),
    "Own funds": ("own funds", "are a firm's assets, less what it owes and a margin for risk"),
    "A swap": ("swaps?", "passes the risk that members live longer to a reinsurer, for a fee"),
    "Notes": ("notes", "pass that risk to investors, which is called securitization"),
    "Funded reinsurance": (
        "funded reinsurance",
        "passes both pensions and assets to a firm offshore",
    ),
    "The social gain": (
        "social gain",
        "adds up the gains of funds, shareholders and members. It uses society's own costs of "
        "capital and of a failure, and leaves out what firms earn for bearing risk",
    ),
}


def mortality_warnings(scenarios: Iterable[Scenario]) -> list[str]:
    """Return warnings about the scenarios' implausible mortality, skipping unreadable files."""
    messages = []
    for scenario in {each.mortality.file: each for each in scenarios}.values():
        with quietly(), suppress(InputError):
            messages.append(load_projection(scenario).doubt)
    return [f"Warning: {doubt}." for doubt in dict.fromkeys(messages) if doubt]


def files_of(report: Report) -> Files:
    """Yield the name and content of each file of a report: its figures, and then `report.html`."""
    LISTENER.get()(report)
    sections = [*report.sections(), _assumptions(report)]
    if len(report.table.rows) > _FIRST_PAGE_ROWS:
        sections.insert(0, Section("The whole table", "", tables=[report.table]))
    frames = next((section.frames for section in sections if section.frames), list)
    jobs: dict[str, Callable[[], Any]] = {"": lambda: _packed(frames())}
    jobs |= {name: partial(_as_png, name, draw) for name, draw in report.pictures.items()}
    # A report's first figures are its quickest, so drawing them last keeps every core busy.
    for chart in reversed([chart for section in sections for chart in section.charts]):
        jobs[chart.name] = partial(_as_files, chart, report.results)
    jobs[report.chart.name] = partial(_as_files, report.chart, report.results, **_FIRST_CHART)
    drawn = _draw_all(jobs)
    picture = drawn.pop("")
    yield from (file for _, files in drawn.values() for file in files)
    images = {name: (alt, b64encode(files[-1][1]).decode()) for name, (alt, files) in drawn.items()}
    scripts = (resources.files("runs.report") / name for name in ("player.js", "report.js"))
    script = "".join(file.read_text(encoding="utf-8") for file in scripts)
    undefined = dict(_TERMS)
    page = _template().render(
        report=report,
        sections=sections,
        terms=[
            _new_terms(texts, undefined)
            for texts in (report.texts(), *map(Section.texts, sections))
        ],
        images=images,
        picture=picture,
        first_page_rows=_FIRST_PAGE_ROWS,
        own_market=is_own_market(report.scenario),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        version=metadata.version("longevity-abm"),
    )
    yield "report.html", page


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("runs.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # In a sentence, a true minus sign and a word joiner keep the sign on its number's line.
    environment.filters["prose"] = partial(re.sub, r"(?<![\w%])-(?=[£$€¥\d])", "\u2212\u2060")
    environment.tests["breach"] = lambda cell: isinstance(cell, Breach)
    return environment.get_template("report.html.jinja")


def _new_terms(texts: Iterable[str], undefined: dict[str, tuple[str, str]]) -> dict[str, str]:
    """Return the definitions of the terms that these texts are the first to use."""
    text = " ".join(texts)
    used = [term for term, (word, _) in undefined.items() if re.search(rf"(?i)\b({word})\b", text)]
    return {term: undefined.pop(term)[1] for term in used}


def _assumptions(report: Report) -> Section:
    """Return every key with its meaning, those that depart from the preset first."""
    scenario = report.scenario
    rows: dict[bool, list[tuple[str, str, str]]] = {True: [], False: []}
    for key, declared in KEYS.items():
        value, is_changed = scenario.get(key), scenario.get(key) != scenario._preset.get(key)
        text = Path(value).name if key in scenario.files else show(value)
        if key.endswith((".firms", ".add")):
            text = "; ".join(describe(plain(firm)) for firm in value)
        if key in report.varied or key in report.calibrated:
            text, is_changed = "varied" if key in report.varied else "calibrated", True
        if key != "preset" or not is_own_market(scenario):
            rows[is_changed].append((key, text, declared.meaning))
    headings = {"Key": "name", "Value": "name", "Meaning": "prose"}
    tables = [
        Table(
            "These keys depart from the preset." if is_changed else "These are as in the preset.",
            [
                names(*each)
                for each in zip(headings, zip(*keys, strict=True), headings.values(), strict=True)
            ],
        )
        for is_changed, keys in rows.items()
        if keys
    ]
    code = f"These runs also used code that a scenario does not hold: {', '.join(report.own_code)}."
    return Section("Assumptions", code * bool(report.own_code), tables=tables)


def _packed(frames: list[tuple[int, str]]) -> dict[str, str]:
    """Return the last frame, which is printed and needs no script, and all of them compressed."""
    packed = b64encode(zlib.compress(json.dumps(frames).encode(), 3)).decode()
    return {"last": frames[-1][1], "frames": packed} if frames else {}


def _as_png(name: str, draw: Callable[[], Any]) -> tuple[str, list[tuple[str, bytes]]]:
    return "", [(name, render(draw(), "png"))]


def _as_files(chart: Chart, results: Any, **size: float) -> tuple[str, list[tuple[str, bytes]]]:
    """Return a chart's title, and its files."""
    figure = single(partial(chart.plot, results), **size)
    return figure.axes[0].get_title("left"), both_formats(f"figures/{chart.name}", figure)


def _draw_all(drawings: Mapping[str, Callable[[], Any]]) -> dict[str, Any]:
    """Draw the figures: on every core if workers can be forked, and otherwise in this process."""
    workers, drawn = count_workers(None, len(drawings)) if can_fork() else 1, {}
    with closing(run_locally(lambda name: drawings[name](), list(drawings), workers)) as outputs:
        for name, output in outputs:
            if isinstance(output, Exception):
                raise output
            drawn[name] = output
    return {name: drawn[name] for name in drawings}
