"""Writes the manual's tables of keys, columns and outcomes from their declarations.

Run `make reference` after a change to any of those. A test fails if a page is out of date.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from abm import Scenario
from abm.columns import COLUMNS
from abm.outcomes import OUTCOMES, POLICY_OUTCOMES
from abm.scenario import KEYS
from abm.scenario.base import Key, declared
from abm.scenario.scenario import FORMAT
from abm.scenario.shocks import SHOCKS
from runs.analysis.wording import show

_GENERATED = re.compile(r"(<!-- Generated: (\w+) -->\n).*?(<!-- End -->)", re.S)
_ENDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}
_OVER_YEARS = {
    "sum": "The total over the years",
    "mean": "The mean, in which each year counts alike",
    "pv_opening": "The present value, with amounts dated at the start of each year",
    "pv_close": "The present value, with amounts dated at the end of each year",
}


def table(header: str, rows: Iterable[Sequence[str]]) -> str:
    lines = [header.split(", "), ["---"] * len(header.split(", ")), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def value(setting: object) -> str:
    return f"{setting:g}" if isinstance(setting, float) else show(setting) or '""'


def allowed(key: Key) -> str:
    ends = {end: bound for end, bound in key.bounds.items() if bound < 1e15}
    if ends.keys() == {"ge", "le"}:
        return f"{ends['ge']:g} to {ends['le']:g}"
    return ", ".join(key.choices or [f"{_ENDS[end]} {bound:g}" for end, bound in ends.items()])


def keys() -> str:
    uk, paper, sections = Scenario(), Scenario(preset="paper"), dict[str, list[list[str]]]()
    for name, key in KEYS.items():
        usual = "Assumption" if type(uk.get(name)) in (int, float) else "Setting"
        own = f" ({value(paper.get(name))})" * (paper.get(name) != uk.get(name))
        cells = [f"`{name}`", value(uk.get(name)) + own, allowed(key), key.unit.name]
        row = [*cells, key.meaning, key.source or usual, "No" if key.fixed else "Yes"]
        sections.setdefault(name.rpartition(".")[0].title() or "The market", []).append(row)
    del sections["Shocks"]
    header = "Key, `uk` (`paper`), Allowed, Unit, Meaning, Source, Fork"
    return "\n".join(f"### {title}\n\n{table(header, rows)}" for title, rows in sections.items())


def shocks() -> str:
    rows = []
    for name in (*SHOCKS, "fail", "recovery"):
        key, star = KEYS[f"shocks.{name}"], "*" * (name in SHOCKS and SHOCKS[name].needs_lives)
        rows.append([f"`{name}`{star}", allowed(key), key.meaning])
    return table("Key, Allowed, Effect", rows)


def lists() -> str:
    """Return a row for each key of a listed firm or fund, with the lists that take it."""
    rows: dict[tuple[str, ...], list[str]] = {}
    for listing, kind in ((name, key.item_type) for name, key in KEYS.items()):
        for name, key in declared(kind).items() if kind else ():
            has_default = not key.info.is_required() and key.info.default is not None
            default = f". It is {value(key.info.default)} by default" if has_default else ""
            cells = f"`{name}`", allowed(key), key.meaning + default
            rows.setdefault(cells, []).append(f"`{listing}`")
    return table("Key, Allowed, Meaning, In", ([*row, ", ".join(at)] for row, at in rows.items()))


def formats() -> str:
    rows = []
    for version in range(FORMAT, 1, -1):
        changed = [(name, key.before) for name, key in KEYS.items() if version in key.before]
        values = ", ".join(f"`{name}` = {value(old[version])}" for name, old in changed)
        rows += [[str(version - 1), values]] * bool(changed)
    return table("`format`, How its `uk` differs from that of the next format", rows)


def columns() -> str:
    rows = ([f"`{name}`", each.unit.name, each.doc] for name, each in COLUMNS.items())
    return table("Column, Unit, Meaning", rows)


def outcomes() -> str:
    rows = [
        [", ".join(f"`{name}`" for name, each in OUTCOMES.items() if each.over_years == how), words]
        for how, words in _OVER_YEARS.items()
    ]
    rows += [
        [f"`{name}`", each.doc] for name, each in OUTCOMES.items() if callable(each.over_years)
    ]
    rows += [[f"`{name}`", f"{each.doc} (`policy` only)"] for name, each in POLICY_OUTCOMES.items()]
    return table("Outcomes, How each is made from a run's years", rows)


def regenerated(page: str) -> str:
    """Return a page's text, with each marked table as the function of its name writes it."""
    return _GENERATED.sub(lambda found: f"{found[1]}\n{globals()[found[2]]()}\n{found[3]}", page)


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(regenerated(path.read_text(encoding="utf-8")), encoding="utf-8")
