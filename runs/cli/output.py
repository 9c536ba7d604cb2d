"""Printing results to standard output, as readable text or as one JSON object."""

import json
import logging
import math
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from longevity_common.errors import log

if TYPE_CHECKING:
    from runs.report.parts import Report

_MOST_LINES, _HEADER_LINES = 23, 4


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(_finite(result), allow_nan=False))


def _finite(value: Any) -> Any:
    """Convert a value to JSON's types. JSON has no NaN, so an undefined figure becomes null."""
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_result(result: Mapping[str, Any], as_json: bool) -> None:
    """Print one line for each named figure, or all of them as one JSON object."""
    if as_json:
        print_json(result)
        return
    width = max(map(len, result))
    for name, value in result.items():
        print(f"{name:<{width}}  {_show(value)}")


def _show(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(map(_show, value))
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, text: int = 1) -> None:
    """Print a table, with its first `text` columns aligned left and every cell shown verbatim."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < text else "right")
    for row in rows:
        table.add_row(*row)
    Console(markup=False, highlight=False, emoji=False, width=400).print(table)


def print_text(text: str) -> None:
    print(*_wrapped(text), sep="\n", end="\n\n")


def _wrapped(text: str, most: int | None = None) -> list[str]:
    # Breaking at a hyphen would part a minus sign from its number.
    return textwrap.wrap(text, 96, break_on_hyphens=False, max_lines=most, placeholder=" …")


def print_answer(report: "Report") -> None:
    """Print a report's cautions, answer and table, in at most `_MOST_LINES` lines."""
    from runs.report.parts import Breach

    head = [
        *_wrapped(f"{report.question} {report.scope}.", 2),
        "",
        *_wrapped(" ".join(report.cautions), 3),
    ]
    head += [*_wrapped(" ".join(report.answer), 6), ""]
    caption = _wrapped(report.table.legend, 4)
    columns = [column for column in report.table.columns if column.kind != "prose"]
    rows = [
        [
            "✖ " * isinstance(cell, Breach) + textwrap.shorten(cell, 44, placeholder=" …")
            for cell in row
        ]
        for row in zip(*(column.cells for column in columns), strict=True)
    ]
    room = _MOST_LINES - len(head) - len(caption) - _HEADER_LINES - 2
    more = [f"The report has {len(rows) - room:,} more rows."] * (len(rows) > room)
    header = [
        "\n".join(
            textwrap.wrap(each.heading, max(12, len(each.heading) // 2 + 4), break_long_words=False)
        )
        for each in columns
    ]
    print(*head, sep="\n")
    print_table(header, rows[:room], text=sum(each.kind == "name" for each in columns[:-1]))
    print(*more, *caption, sep="\n", flush=True)  # Drawing the report takes longer.


def warn(message: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@contextmanager
def remarks_shown() -> Iterator[None]:
    """Print warnings, and the log of what was read from files, to standard error, once each."""
    shown: set[str] = set()

    def is_new(message: object) -> bool:
        new = str(message) not in shown
        shown.add(str(message))
        return new

    def show(message: object, *_: Any, **__: Any) -> None:
        if is_new(message):
            warn(message)

    handler, level = logging.StreamHandler(sys.stderr), log.level
    handler.addFilter(lambda record: is_new(record.msg))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
