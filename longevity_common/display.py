"""HTML tables, by which scenarios and results display in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 25


def html_table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(tag: str, value: object) -> str:
        # Wrap each dollar sign in a span, so that a notebook does not read it as the start of a
        # formula.
        text = escape(str(value)[:200]).replace("$", "<span>$</span>")
        return f"<{tag}>{text}</{tag}>"

    rows = list(rows)
    body = "".join(
        f"<tr>{''.join(cell('td', each) for each in row)}</tr>" for row in rows[:_MOST_ROWS]
    )
    head = "".join(cell("th", name) for name in header)
    hidden = len(rows) - _MOST_ROWS
    more = cell("p", f"and {hidden:,} more rows") if hidden > 0 else ""
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return cell("p", caption) + table + more
