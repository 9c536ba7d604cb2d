"""Period life tables."""

import math
from pathlib import Path

from abm.files import read_table


def read_life_table(path: Path) -> dict[int, float]:
    """The chance of dying within a year, by age, from the columns `age` and `qx`."""
    table = read_table(path, ["age", "qx"])
    chances: dict[int, float] = {}
    for line in table.rows:
        age = table.whole_number(line, table.header.index("age"))
        chance = table.number(line, table.header.index("qx"))
        if age in chances:
            raise table.error(line, f"age {age} comes twice")
        if chance > 1:
            raise table.error(line, f"qx must be at most 1, not {chance:g}")
        if not math.isnan(chance):
            chances[age] = chance
    return chances
