"""`longevity fit`."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from markets.errors import InputError
from runs.cli import options
from runs.cli.output import print_result


def fit(
    deaths: Annotated[Path, Argument(help="Deaths by single age and year.")],
    exposures: Annotated[Path, Argument(help="Exposures by single age and year.")],
    years: Annotated[str | None, Option(help="Such as 1956-2019. By default, the last 65.")] = None,
    ages: Annotated[str | None, Option(help="By default, 20-100.")] = None,
    sex: Annotated[str, Option(help="total, female or male.")] = "total",
    method: Annotated[str, Option(help="poisson or least-squares.")] = "poisson",
    credit: Annotated[str, Option(help="A credit for the data, kept in the model.")] = "",
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the model as JSON.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit the APCI mortality model."""
    from abm.mortality import fit_apci, read_mortality

    choices: dict[str, Any] = {"sex": sex, "method": method}
    data = read_mortality(
        deaths, exposures, years=_span("years", years), ages=_span("ages", ages), sex=choices["sex"]
    )
    model = fit_apci(data, choices["method"]).model_copy(update={"credit": credit})
    if out:
        model.save(out)
    print_result(model.model_dump(include={"method", "deviance", "ages", "years"}), as_json)


def _span(name: str, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    found = re.fullmatch(r"\s*(\d{1,4})\s*[-–:]\s*(\d{1,4})\s*", text)
    if not found:
        raise InputError(f"--{name} takes FIRST-LAST, not {text!r}")
    return int(found[1]), int(found[2])
