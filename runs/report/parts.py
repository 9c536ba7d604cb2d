"""The parts from which every report is declared. The page and the terminal both show these."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from abm.scenario import Scenario


class Breach(str):
    """A cell that shows a breach or a failure, and is marked for it."""


class Cells(NamedTuple):
    """One column of a table. Numbers are bare, so that they copy into a spreadsheet as numbers."""

    heading: str
    cells: Sequence[str]
    kind: str = "number"
    """Either "number", "margin" for the margin of an estimate, "name", or "prose", which is too
    long for the terminal."""


class Table(NamedTuple):
    caption: str
    """What the table shows, with any units that its headings do not give."""
    columns: Sequence[Cells]

    @property
    def header(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def legend(self) -> str:
        """The caption, and what the mark means if any cell has it."""
        is_marked = any(isinstance(cell, Breach) for row in self.rows for cell in row)
        return self.caption + " The mark ✖ shows a cover below 100%." * is_marked

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


class Chart(NamedTuple):
    name: str
    """The name of its files in `figures/`."""
    plot: Callable[..., Any]
    """It is called with the results, and with an axis as `ax`."""
    caption: str
    data: str = ""
    """The file that has its data, if that is not the report's main one."""


class Tile(NamedTuple):
    """A key figure."""

    label: str
    value: str
    note: str


@dataclass
class Section:
    """A part of the report that is folded away below its first page."""

    title: str
    text: str
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()
    frames: Callable[[], list[tuple[int, str]]] | None = None
    """It gives the picture of the market in each year, for the section that plays it."""
    by_firm: Mapping[str, Table] = field(default_factory=dict)
    """Tables of which the reader picks one."""

    def texts(self) -> Iterator[str]:
        yield from (self.title, self.text, *(chart.caption for chart in self.charts))
        for table in (*self.tables, *list(self.by_firm.values())[:1]):
            yield from (table.caption, *table.header)


@dataclass(kw_only=True)
class Report:
    """A first page, which prints as one sheet of A4, and the sections below it."""

    results: Any
    scenario: Scenario
    question: str
    scope: str
    answer: Sequence[str]
    """At most two sentences, which state only what is statistically significant."""
    tiles: Sequence[Tile]
    chart: Chart
    table: Table
    depends: Sequence[str]
    """What the answer depends on, in at most three points. Empty ones are left out."""
    data: str
    """The file that has the figures of the table, and those of most charts."""
    sections: Callable[[], Iterable[Section]]
    cautions: Sequence[str] = ()
    varied: Sequence[str] = ()
    calibrated: Sequence[str] = ()
    """The keys that take several values, and those that take theirs from a calibration."""
    own_code: Sequence[str] = ()
    pictures: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    """Functions that draw further figures, by the names of the PNG files to save them in."""

    def __post_init__(self) -> None:
        self.answer, self.depends = (list(filter(None, s)) for s in (self.answer, self.depends))

    def texts(self) -> Iterator[str]:
        yield from (self.question, *self.answer, *self.depends, self.chart.caption)
        yield from (self.table.caption, *self.table.header, *map(" ".join, self.tiles))
        yield from self.table.columns[0].cells


LISTENER: ContextVar[Callable[[Report], None]] = ContextVar("listener", default=lambda _: None)
"""What is told of each report before it is drawn. The command line prints the answer then."""
