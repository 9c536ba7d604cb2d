"""`longevity fit`."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from longevity_common.errors import InputError, InputWarning, check_choice, note, quietly
from runs.cli import options
from runs.cli.output import print_json, print_result, warn

if TYPE_CHECKING:
    from abm.mortality import Backtest, MortalityData, MortalityModel
    from abm.mortality.history import DeathHistory

_HELD_OUT = 10


def fit(
    deaths: Annotated[
        Path,
        Argument(help="A file of deaths or death rates, by single year of age and calendar year."),
    ],
    exposures: Annotated[
        Path | None, Argument(help="A file of exposures. Omit it if the deaths file includes them.")
    ] = None,
    years: Annotated[
        str | None, Option(help="The years to fit, such as 1956-2019. By default, all.")
    ] = None,
    ages: Annotated[str | None, Option(help="The ages to fit. By default, 20-100.")] = None,
    exclude: Annotated[
        list[str] | None, Option(help="Years to leave out, such as 2020 or 1914-1918,1940.")
    ] = None,
    sex: Annotated[str, Option(help="The sex to fit: total, female or male.")] = "total",
    country: options.Country = None,
    table: options.Sheet = None,
    method: Annotated[str, Option(help="How to fit: poisson or least-squares.")] = "poisson",
    kind: Annotated[str, Option("--model", help="The model: apci or lee-carter.")] = "apci",
    backtest: Annotated[
        int | None,
        Option(
            metavar="YEARS",
            help="How many of the latest years to hold out for a back-test. The default is 10, "
            "and 0 skips the test.",
        ),
    ] = None,
    credit: Annotated[
        str, Option(help="An acknowledgement of the data's source, to store with the model.")
    ] = "",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the model as JSON, with plots beside it.")
    ] = None,
    history: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Save each year's observed death rate to this file, which the scenario key "
            "mortality.history can replay.",
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Fit a mortality model, and test the fit."""
    from abm.mortality import Projection, fit_apci, fit_lee_carter, read_mortality
    from abm.mortality.diagnostics import history_of

    fits, kind = {"apci": fit_apci, "lee-carter": fit_lee_carter}, kind.lower().replace("_", "-")
    check_choice("--model", kind, fits)
    chosen: dict[str, Any] = {"sex": sex.lower(), "method": method.lower().replace("_", "-")}
    read = partial(
        read_mortality, deaths, exposures, sex=chosen["sex"], country=country, table=table
    )
    spans = [_span("exclude", part) for text in exclude or [] for part in text.split(",")]
    excluded = {year for first, last in spans for year in range(first, last + 1)}
    span = _span("years", years) if years else None
    files: dict[Path, bytes] = {}
    # With --history, --exclude may also name years after the fitted ones.
    left_out = {year for year in excluded if not (history and span and year > span[1])}
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        data = read(years=span, ages=_span("ages", ages) if ages else None, exclude=left_out)
        model = fits[kind](data, chosen["method"]).model_copy(update={"credit": credit})
        tested = _backtest(data, backtest, model, fits[kind])
        period, cohort = Projection(model).life_expectancy_at_65
        if history:
            with quietly():
                whole = read(years=(model.years[0], 9999), ages=model.ages)
            files |= _history_file(history, history_of(whole, model, excluded))
    notes = list(dict.fromkeys(str(each.message) for each in caught))
    for each in notes:
        warn(each)

    names = ("method", "ages", "years", "cells", "parameters", "deviance", "aic", "bic")
    result = {"model": kind} | {name: getattr(model, name) for name in names}
    if model.loading:
        result["drift"] = sum(model.slope)  # κ's drift, with the loadings scaled to sum to 1.
    result |= {"period_life_expectancy_65": period, "cohort_life_expectancy_65": cohort}
    if tested:
        scores = ("years", "actual_over_expected", "mean_error", "coverage")
        result |= {f"backtest_{name}": getattr(tested, name) for name in scores}
        held = [f"{name} {hits} of {count}" for name, (hits, count) in tested.band_held.items()]
        result["backtest_band_held"] = ", ".join(held)
    if out:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is implausible")  # The user was warned above.
            files = _model_files(out, model, data, tested) | files
    if files:
        from runs.storing.writing import write

        write(files)
        result["saved"] = [str(path) for path in files]
    if as_json:
        print_json(result | {"warnings": notes})
    else:
        print_result(result, as_json)


def _span(name: str, text: str) -> tuple[int, int]:
    from abm.files.text import short

    match = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–:]\s*(\d{1,4})\s*)?", text)
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f"--{name} takes FIRST-LAST, not {short(text)!r}")
    return int(match[1]), int(match[2] or match[1])


def _backtest(
    data: "MortalityData", years: int | None, model: "MortalityModel", fit: Any
) -> "Backtest | None":
    """Run the back-test. If the user did not ask for it, its failure is only a warning."""
    from abm.mortality import backtest

    if years is not None:
        return backtest(data, years, model.method, fit) if years else None
    try:
        return backtest(data, min(_HELD_OUT, len(data.years) // 3), model.method, fit)
    except InputError as error:
        note(f"the back-test was skipped: {error}")
        return None


def _history_file(path: Path, history: "DeathHistory") -> dict[Path, bytes]:
    from abm.files import read_bytes
    from abm.mortality.history import history_as_csv

    content = history_as_csv(history).encode()
    if path.exists() and read_bytes(path).splitlines()[:1] != content.splitlines()[:1]:
        raise InputError(f"{path} exists and is not a history: choose another name")
    if path.exists() and read_bytes(path) != content:
        note(f"replacing the history in {path}")
    return {path: content}


def _model_files(
    out: Path, model: "MortalityModel", data: "MortalityData", tested: "Backtest | None"
) -> dict[Path, bytes]:
    from abm.files import read_bytes
    from abm.mortality import MortalityModel
    from runs.plots import mortality
    from runs.plots.figures import MAKER, render

    pictures = {part: out.with_name(f"{out.stem}-{part}.png") for part in ("parameters", "checks")}
    for path in (path for path in pictures.values() if path.exists()):
        # A plot without our mark counts as ours if Matplotlib made it and the model file exists.
        head = read_bytes(path)[:300]
        if MAKER.encode() not in head and not (out.exists() and b"Matplotlib" in head):
            raise InputError(f"{path} exists and is not from a fit: choose another name for --out")
    if out.exists():
        try:
            replaced = MortalityModel.load(out) != model
        except InputError:
            raise InputError(
                f"{out} exists and is not a fitted model: choose another name"
            ) from None
        if replaced:
            note(f"replacing the model in {out}")
    return {
        out: model.to_json().encode(),
        pictures["parameters"]: render(mortality.parameters(model), "png"),
        pictures["checks"]: render(mortality.checks(model, data, tested), "png"),
    }
