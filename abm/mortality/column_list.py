"""Listing a life table's columns by number, for when its headings do not say which to read."""

import shlex

from abm.files import Table
from abm.files.numbers import label, readings
from abm.files.table import as_text, listed


def column_list(table: Table, age: int, likely: int | None = None) -> str:
    """Return the list and the options to give, with an example that has a figure at `age`."""
    lines = [f"The columns of {table.name} are:"]
    over = [cells for cells in table.top[-3:] if any(cells[1:])]
    for c in range(len(table.header))[:200]:
        heading = listed(text for row in over if c < len(row) and (text := as_text(row[c])))
        if values := "  ".join([text for text in table.texts(c) if text][:3]):
            lines.append(f"{c + 1:>4}  {heading or '(no heading)'}: {values:.50}")
    lines.append("Rates under an unknown heading are qx, unless --rate-kind says px, mx or lx.")
    return "\n".join([*lines, f"Pick the ages and rates by number{_example(table, age, likely)}"])


def ages_in(table: Table, column: int) -> dict[int, int]:
    """Return the index of a row for each age in a column."""
    return {age.number: r for r, row in enumerate(table.rows) if (age := label(row[column]))}


def _example(table: Table, age: int, likely: int | None) -> str:
    """Suggest the `likely` column or else a small fraction, with the ages nearest on its left."""
    ages = {c: ages_in(table, c) for c in range(len(table.header))[:200]}
    rows = {c: ages[c][age] for c in ages if age in ages[c] and {age - 1, age + 1} & {*ages[c]}}
    ranked = [
        (c != likely, figure > 0.5, 1 <= figure <= 200, c < a, abs(c - a), a, c, figure)
        for a, row in rows.items()
        for c, cell in enumerate(table.rows[row])
        if c not in rows
        and (figure := next(filter(None, readings(as_text(cell).rstrip("% "))), 0)) > 0
    ]
    *_, a, c, figure = min(ranked, default=(0, 0, 1))
    if 1 <= figure <= 200:  # Nothing looks like a probability, or a number of survivors.
        return ", with --age-column and --rate-column"
    kind = " --rate-kind lx" if figure > 200 else " --rate-kind px" * (0.9 < figure < 1)
    sheet = f"--table {shlex.quote(table.sheet)} " if table.sheet else ""
    return f", as in {sheet}--age-column {a + 1} --rate-column {c + 1}{kind}"
