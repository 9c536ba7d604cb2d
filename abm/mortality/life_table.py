"""Period life tables."""

import numpy as np

from abm.files import Source, read_table
from abm.mortality.data import MAX_AGE
from markets.errors import InputError
from markets.solvers.search import Floats

_COLUMNS = ("qx", "px", "mx", "lx")


def read_life_table(source: Source, age: int, term: int) -> Floats:
    """One-year chances of survival from `age` on, from the first of qx, px, mx and lx there is."""
    table = read_table(
        source,
        lambda names: bool({"age", "x"} & set(names) and set(_COLUMNS) & set(names)),
        "the columns age and qx",
        "the life table",
    )
    column = table.find(*_COLUMNS) or 0
    kind, figures = table.header[column], table.numbers([column])[:, 0]
    by_age, seen = np.full(MAX_AGE + 2, np.nan), set()
    for row, (each, mark) in enumerate(table.labels(table.find("age", "x") or 0, "age")):
        if each in seen:
            raise table.error(
                row, f"a duplicate row: age {each} comes twice. Keep one year and sex"
            )
        if kind in ("qx", "px") and figures[row] > 1:
            raise table.error(row, f"{kind} must be at most 1, not {figures[row]:g}")
        seen.add(each)
        if each < len(by_age) and (mark != "+" or kind == "lx"):
            by_age[each] = figures[row]
    needed = by_age[age : age + term + (kind == "lx")]
    if np.isnan(needed).any():
        raise InputError(
            f"{table.name} has no {kind} at age {age + int(np.isnan(needed).argmax())}, and ages "
            f"{age}-{age + len(needed) - 1} are needed"
        )
    if kind != "lx":
        return {"qx": 1 - needed, "px": needed, "mx": np.exp(-needed)}[kind]
    if (np.diff(needed) > 0).any():
        raise InputError(f"{table.name} has an lx that rises with age")
    return needed[1:] / np.maximum(needed[:-1], np.finfo(float).tiny)
