"""The reports of a calibration and of a hindcast."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from abm.files.shipped import locate
from runs.analysis.wording import counted, figure, percent
from runs.calibration.plots import fitted_series, kept_values, market_figure, rival_forecasts
from runs.calibration.results import Calibration, Hindcast
from runs.calibration.scores import FORECASTS, coverage
from runs.plots.figures import render
from runs.report.layout import Files, Section, page
from runs.report.tables import Table

_FANS = (
    "Lines are medians over runs of the kept sets, and a band holds nine runs in ten. The table "
    "counts the observations inside the band."
)
_HINDSIGHT = (
    "Only the fitted parameters are out of sample. The model's rules and the ranges of its "
    "parameters were chosen with the later years in view. It is given yields, credit spreads, "
    "equity returns and inflation as they turned out, funds' move from equities to hedging, and "
    "the dates of the reforms."
)
_RECORD = (
    " The UK's observations are rounded, from advisers', insurers' and the Pension Protection "
    "Fund's reports as others have quoted them, and were not checked at the source."
)


def calibration_report(calibration: Calibration) -> Files:
    design = calibration.design
    sections = [_fit(calibration, calibration._fitted_years), _parameters(calibration)]
    findings = [
        *calibration_findings(calibration),
        *calibration.warnings[len(calibration._misfits) :],
    ]
    scope = (
        f"{counted(design.samples, 'set')}, with {counted(calibration.scenario.runs, 'run')} each"
    )
    return page(
        calibration,
        calibration.scenario,
        f"A calibration to {design.until}",
        findings,
        sections,
        own_code=calibration.own_code,
        calibrated=list(design.ranges),
        scope=scope,
    )


def calibration_findings(calibration: Calibration) -> Iterator[str]:
    observed, kept, until = calibration.observed, calibration.parameters, calibration.design.until
    later = observed["year"] > until
    held_out = f" Held out for a hindcast: {counted(later.sum(), 'later observation')}."
    yield from _left_out(calibration.failed_runs)
    yield from calibration._misfits
    yield (
        f"Of {calibration.design.samples:,} sets of parameters, the {len(kept)} nearest to "
        f"{counted((~later).sum(), 'observation')} up to {until} are kept. Their weights make "
        f"them worth {calibration.effective_sets:.0f} equal sets.{held_out * bool(later.any())}"
    )
    counts = coverage(calibration._fitted_years, until)
    yield (
        f"In fresh runs of those sets, the 90% band holds {counts['fitted_inside'].sum()} of the "
        f"{counted(counts['fitted'].sum(), 'fitted observation')}."
    )


def _left_out(failed_runs: int) -> list[str]:
    return [f"Left out: {counted(failed_runs, 'failed run')}."] * bool(failed_runs)


def hindcast_report(hindcast: Hindcast) -> Files:
    calibration = hindcast.calibration
    sections = [_fit(calibration, hindcast.table), _parameters(calibration)]
    if hindcast.scores:
        text = (
            "The score is the root mean square of log(forecast / observed), over the held-out "
            "years that have an observation. The simple forecasts use only the fitted years."
        )
        plot: dict[str, Any] = {"forecasts": partial(rival_forecasts, hindcast.forecasts)}
        sections.insert(1, Section("Against simple forecasts", text, plot, score_table(hindcast)))
    years, overview = hindcast.table["year"], partial(market_figure, hindcast.market, calibration)
    return page(
        calibration,
        calibration.scenario,
        f"The model, fitted up to {hindcast.until}, beside what happened",
        [*hindcast_findings(hindcast), *calibration.warnings],
        sections,
        calibrated=list(calibration.design.ranges),
        pictures={"overview": lambda: ("", [("market.png", render(overview(), "png"))])},
        scope=f"{counted(hindcast.runs, 'run')} of {years.min()}-{years.max()}",
    )


def hindcast_findings(hindcast: Hindcast) -> Iterator[str]:
    yield from hindcast.remarks + _left_out(hindcast.failed_runs)
    if scores := hindcast.scores:
        own, rivals = scores.pop("model"), []
        for name, score in scores.items():
            verb = "beats" if own < score else "loses to"
            rivals.append(f"{verb} {FORECASTS[name].lower()} ({score:.2f})")
        yield f"On the held-out premiums the model scores {own:.2f}, where 0 is perfect."
        yield f"It {', '.join(rivals[:-1])}, and {rivals[-1]}."
    counts = hindcast.coverage
    fitted, inside, later, hits = counts.iloc[:, 1:5].sum()
    held_out = f", and {hits} of the {later} that were held out" if later else ""
    yield f"The 90% band holds {inside} of the {fitted} fitted observations{held_out}."
    seen = hindcast.table[hindcast.table["year"] > hindcast.until].dropna(subset="observed")
    for series, rows in seen.groupby("series"):
        sides = {"low": rows["observed"] > rows["high"], "high": rows["observed"] < rows["low"]}
        misses = [
            f"too {side} in {', '.join(map(str, rows['year'][missed]))}"
            for side, missed in sides.items()
            if missed.any()
        ]
        if misses:
            yield f"A miss: the model's {series} is {', and '.join(misses)}."
    if _is_of_the_record(hindcast.calibration):
        has_deaths = bool(hindcast.calibration.scenario._history)
        yield _HINDSIGHT + " It is given the real deaths too." * has_deaths


def score_table(hindcast: Hindcast) -> Table:
    rows = [[FORECASTS[name], f"{score:.2f}"] for name, score in hindcast.scores.items()]
    return Table(["Forecast of premiums", "Score"], rows)


def coverage_table(table: pd.DataFrame, until: int) -> Table:
    rows = [
        [
            row.series,
            f"{row.fitted_inside} of {row.fitted}",
            f"{row.held_out_inside} of {row.held_out}",
            percent(row.share_inside),
        ]
        for row in coverage(table, until).itertuples()
    ]
    header = ["Inside the 90% band", "Fitted", "Held out", "All"]
    shown = 4 if (table["year"] > until).any() else 2
    return Table(header[:shown], [row[:shown] for row in rows])


def parameter_table(calibration: Calibration) -> Table:
    rows = [
        [row.key, f"{row.low:g} to {row.high:g}", *map(figure, (row.q05, row.q50, row.q95))]
        for row in calibration.summary.itertuples()
    ]
    return Table(["Key", "Range", "5%", "Median", "95%"], rows)


def _fit(calibration: Calibration, table: pd.DataFrame) -> Section:
    counts = table.groupby("series")["observed"].count().sort_values(ascending=False, kind="stable")
    plots: dict[str, Callable[..., Any]] = {
        series.replace("_", "-"): partial(fitted_series, table, series=series)
        for series in counts.index
    }
    text = _FANS + _RECORD * _is_of_the_record(calibration)
    return Section("Each series", text, plots, coverage_table(table, calibration.design.until))


def _is_of_the_record(calibration: Calibration) -> bool:
    """Return whether the observations are the UK's record, in this release or an earlier one."""
    record = pd.read_csv(locate("shipped:uk", "observed"))
    return len(calibration.observed.merge(record, on=["year", "series", "value"])) > len(record) / 2


def _parameters(calibration: Calibration) -> Section:
    text = "Before the fit, each key was as likely to be anywhere in its range."
    return Section("The parameters", text, {"kept": kept_values}, parameter_table(calibration))
