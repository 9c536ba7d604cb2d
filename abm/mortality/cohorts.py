"""The survival of one cohort, from a fitted model or a life table, for the swap solvers."""

from pathlib import Path

import numpy as np

from abm.files import Source, read_bytes
from abm.mortality.columns import LIFE_TABLE
from abm.mortality.data import MAX_AGE
from abm.mortality.life_columns import Pick
from abm.mortality.life_hints import explain
from abm.mortality.life_table import LifeTableFile
from abm.mortality.model import MortalityModel
from abm.mortality.projection import Projection
from longevity_common.arrays import Floats
from longevity_common.errors import InputError, check, check_choice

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
    age_column: int | None = None,
    rate_column: int | None = None,
    rate_kind: str | None = None,
) -> Floats:
    """Return a cohort's one-year survival probabilities, for `term` years from `age` on.

    A model is simulated with a random walk and noise by age, from the year after its data.

    Args:
        source: A fitted model, the path of a model or a life table, or a frame of a life table.
        age: The cohort's age now.
        term: The number of years.
        table: The sheet, numbered table or column heading to read, if a file has several.
        sex: The sex to read: "male", "female" or "total".
        year: The calendar year, or year of birth, to read.
        country: The country to read.
        age_column: The number of the column of ages, counting from 1.
        rate_column: The number of the column of rates, if its heading is unknown or repeated.
        rate_kind: What the rates are: "qx", "px", "mx" or "lx". By default, as headed, or qx.

    Examples:
        >>> import pandas as pd
        >>> expected_survival(pd.DataFrame({"age": [65, 66], "qx": [0.012, 0.013]}), 65, 2)
        array([0.988, 0.987])
    """
    check("age", age, at_least=0, below=MAX_AGE)
    check("term", term, at_least=1, at_most=MAX_AGE - age)
    pick = Pick(table, sex, year, country, age_column, rate_column, rate_kind)
    if not isinstance(source, MortalityModel):
        if not isinstance(source, str | Path) or b"{" not in read_bytes(Path(source))[:8]:
            return _read_life_table(LifeTableFile(source, age, term), pick)
        source = MortalityModel.load(source)
    if flags := [k.replace("_", "-") for k, asked in pick._asdict().items() if asked is not None]:
        raise InputError(f"--{flags[0]} picks a life table, but the mortality is a fitted model")
    paths = Projection(source, age_noise=True).survival(age, term, _PATHS, np.random.default_rng(0))
    alive = np.cumprod(paths, axis=1).mean(axis=0)
    return alive / np.maximum(np.append(1, alive[:-1]), np.finfo(float).tiny)


def _read_life_table(file: LifeTableFile, pick: Pick) -> Floats:
    check_choice("--rate-kind", pick.rate_kind or "qx", LIFE_TABLE)
    if pick.age_column is not None and pick.rate_column is None:
        raise InputError("--age-column needs --rate-column too")
    try:
        return file.survival(pick)
    except InputError as error:
        raise InputError(explain(error, file, pick)) from None


def simulate_survivors(
    projection: Projection,
    rng: np.random.Generator,
    *,
    age: int = 65,
    lives: int = 1000,
    paths: int = _PATHS,
) -> Floats:
    """Return a cohort's survivors to age 120, as paths by years, with binomial deaths drawn.

    Args:
        projection: The future death rates, and their trend risk.
        rng: The random stream to draw from.
        age: The cohort's age in the projection's first year.
        lives: The number alive at the start.
        paths: The number of paths.
    """
    check("lives", lives, at_least=1, at_most=1e12)
    survival = projection.survival(age, MAX_AGE - age, paths, rng)
    survivors, alive = np.empty_like(survival), np.full(paths, lives)
    for year, chances in enumerate(survival.T):
        survivors[:, year] = alive = rng.binomial(alive, chances)
    return survivors
