"""Results on standard output: for a person, or as one JSON object."""

import json
import logging
import math
import sys
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from longevity_common.errors import log

if TYPE_CHECKING:
    from runs.report.tables import Table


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
    """Print a table with its first `text` columns aligned left, and no cell cut or marked up."""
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
    print(textwrap.fill(text, 96), end="\n\n")


def print_findings(findings: Iterable["str | Table"], folder: Path, table: str) -> None:
    """Print each finding, and then where to find the report and the `table` of its figures."""
    for finding in findings:
        if isinstance(finding, str):
            print_text(finding)
        elif finding.rows:
            print_table(*finding)
            print()
    if (folder / "report.html").exists():
        print(f"Open {folder / 'report.html'}. The figures are in {table} beside it.")
    else:
        print(f"The figures are in {folder / table}")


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
