"""A fitted mortality model, and the JSON file that stores it."""

import json
import math
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from abm.files import read_text
from abm.files.text import short
from abm.mortality.data import MAX_AGE
from longevity_common.arrays import Floats
from longevity_common.errors import InputError

Method = Literal["poisson", "least-squares"]
FORMATS = (1, 2)
"""Format 2 adds `loading`. A model without one is still written in format 1."""


class MortalityModel(BaseModel):
    """A fitted model of the central death rate m, by age and calendar year.

    log m = level(age) + slope(age) · (year − mean year) + loading(age) · kappa(year) + cohort.

    In the age-period-cohort-improvement (APCI) model the loading is 1, kappa has no level or trend,
    and the cohort effect has no level, trend or curvature (`fit_apci` says among which cohorts).
    Lee and Carter's has no cohort effect, and a slope in proportion to its loading.

    Equation (5) of docs/model.md.

    Attributes:
        deviance: The Poisson deviance, whichever the `method` of fitting.
        log_likelihood: The Poisson log-likelihood, of `cells` cells with `parameters` parameters.
        ages: The first and last fitted age, which `level`, `slope` and `loading` run over.
        years: The first and last fitted year, which `kappa`, the period effect, runs over.
        cohort: The effect of each year of birth, from the first year less the last age.
        age_sd: The standard deviation of the residuals of log m, by age.
        walk_sd: The standard deviation of kappa's steps, as a random walk.
        arima_theta: θ of kappa as ARIMA(0,1,1), whose step is σ · (shock + θ · last year's shock).
        arima_sd: σ of that process.
        loading: Each age's sensitivity to kappa, with a mean of 1. Empty in the APCI model.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format: Literal[1, 2] = 1
    source: str = ""
    credit: str = ""
    method: Method
    deviance: float
    log_likelihood: float
    cells: int = Field(ge=1)
    parameters: int
    ages: tuple[int, int]
    years: tuple[int, int]
    level: tuple[float, ...] = Field(min_length=3)
    slope: tuple[float, ...]
    kappa: tuple[float, ...] = Field(min_length=3)
    cohort: tuple[float, ...]
    age_sd: tuple[float, ...]
    walk_sd: float = Field(ge=0, le=1)
    arima_theta: float = Field(ge=-1, le=1)
    arima_sd: float = Field(ge=0, le=1)
    loading: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        ages, years = self.ages[1] - self.ages[0] + 1, self.years[1] - self.years[0] + 1
        if self.ages[0] < 0 or self.ages[1] > MAX_AGE:
            raise ValueError(f"ages must lie within 0-{MAX_AGE}")
        lengths = dict(level=ages, slope=ages, age_sd=ages, kappa=years, cohort=ages + years - 1)  # noqa: C408
        if self.loading or self.format == 2:
            lengths["loading"] = ages
        for name, length in lengths.items():
            if len(getattr(self, name)) != length:
                raise ValueError(f"{name} must have {length} entries")
        effects = (
            self.level,
            self.kappa,
            self.cohort,
            self.age_sd,
            self.loadings,
            np.multiply(self.slope, 100),
        )
        if max(np.abs(effect).max() for effect in effects) > 100 or not 0 < self.years[0] < 9999:
            raise ValueError("its parameters are too large to be real")
        return self

    @property
    def loadings(self) -> Floats:
        """The loading at each fitted age, which is 1 in the APCI model."""
        return np.array(self.loading) if self.loading else np.ones(len(self.level))

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion. Lower is better."""
        return math.log(self.cells) * self.parameters - 2 * self.log_likelihood

    def rates(self) -> Floats:
        """Return the fitted central death rates, as ages by years."""
        ages, years = np.arange(len(self.level))[:, None], np.arange(len(self.kappa))
        trend = np.outer(self.slope, years - years.mean())
        cohort = np.take(self.cohort, years - ages + ages[-1])
        return np.exp(
            np.take(self.level, ages) + trend + np.outer(self.loadings, self.kappa) + cohort
        )

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Return the model that `save` or `longevity fit --out` wrote to `path`."""
        text = read_text(Path(path))
        try:
            stored = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path} is not a model from `longevity fit`: {error}") from error
        if isinstance(stored, dict) and stored.get("format", 1) not in FORMATS:
            version = short(repr(stored["format"]))
            raise InputError(f"{path} has format {version}: upgrade longevity-abm")
        try:
            return cls.model_validate(stored)
        except ValidationError as error:
            problem = error.errors()[0]
            cause = ": ".join([*map(short, problem["loc"]), problem["msg"]])
            raise InputError(f"{path} is not a model from `longevity fit`: {cause}") from error

    def to_json(self) -> str:
        """Return the model as JSON text, with one field to a line."""
        stored = self.model_dump(exclude=None if self.loading else {"loading"})
        lines = (f' "{key}": {json.dumps(value)}' for key, value in stored.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def save(self, path: str | Path) -> None:
        """Write the model to `path` as JSON, replacing any file there."""
        Path(path).write_text(self.to_json(), encoding="utf-8")


@cache
def shipped_model(name: str = "uk") -> MortalityModel:
    """Return a fitted model that comes with the package.

    Args:
        name: "uk", "uk-lee-carter", "uk-2006", "uk-2020" or "england-wales".

    Examples:
        >>> shipped_model("uk-2006").years
        (1956, 2006)
    """
    folder = resources.files("abm.mortality") / "fitted"
    names = sorted(file.name.removesuffix(".json") for file in folder.iterdir())
    if name not in names:
        raise InputError(f"no model is shipped as {short(name)!r}: there are {', '.join(names)}")
    return MortalityModel.model_validate_json((folder / f"{name}.json").read_bytes())
