"""One cohort's future, from a fitted model or a life table, as the swap solvers need it."""

from pathlib import Path

import numpy as np

from abm.files import Source, read_bytes
from abm.mortality.data import MAX_AGE
from abm.mortality.life_columns import Pick
from abm.mortality.life_table import read_life_table
from abm.mortality.model import MortalityModel
from abm.mortality.projection import Projection
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check

_PATHS = 40_000


def expected_survival(
    source: MortalityModel | Source,
    age: int = 65,
    term: int = 35,
    *,
    table: str | None = None,
    sex: str | None = None,
    year: int | str | None = None,
    country: str | None = None,
) -> Floats:
    """One-year chances of survival from `age` on. A file holds a fitted model or a life table.

    A model is simulated with a random walk and noise by age, from the year after its data.
    The last four arguments pick one life table from a file that holds several.
    """
    check("age", age, at_least=0, below=MAX_AGE)
    check("term", term, at_least=1, at_most=MAX_AGE - age)
    pick = Pick(table, sex, year, country)
    if not isinstance(source, MortalityModel):
        if not isinstance(source, str | Path) or b"{" not in read_bytes(Path(source))[:8]:
            return read_life_table(source, age, term, pick)
        source = MortalityModel.load(source)
    if flags := [flag for flag, asked in pick._asdict().items() if asked is not None]:
        raise InputError(f"--{flags[0]} picks a life table, but the mortality is a fitted model")
    paths = Projection(source, age_noise=True).survival(age, term, _PATHS, np.random.default_rng(0))
    alive = np.cumprod(paths, axis=1).mean(axis=0)
    return alive / np.maximum(np.append(1, alive[:-1]), np.finfo(float).tiny)


def simulate_survivors(
    projection: Projection,
    rng: np.random.Generator,
    *,
    age: int = 65,
    lives: int = 1000,
    paths: int = _PATHS,
) -> Floats:
    """Survivors, paths by years until age 120, under both trend risk and binomial deaths."""
    check("lives", lives, at_least=1, at_most=1e12)
    survival = projection.survival(age, MAX_AGE - age, paths, rng)
    survivors, alive = np.empty_like(survival), np.full(paths, lives)
    for year, chances in enumerate(survival.T):
        survivors[:, year] = alive = rng.binomial(alive, chances)
    return survivors
