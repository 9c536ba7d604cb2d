"""The reports of a calibration and of a hindcast."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.files.shipped import locate
from abm.outcomes import about
from abm.scenario import KEYS
from runs.analysis.wording import amount, counted, in_a_list
from runs.calibration.plots import fitted_series, kept_values, market_figure, rival_forecasts
from runs.calibration.results import Calibration, Hindcast
from runs.calibration.scores import FORECASTS, coverage
from runs.report.parts import Cells, Chart, Report, Section, Table, Tile
from runs.report.tables import decimals, names, numbers

_HINDSIGHT = (
    "This is not a blind test. The parameters were fitted to the earlier years, but we chose the "
    "model's rules with the later years in view, and it is given the economy as it turned out."
)
_RECORD = (
    "The UK's observations are rounded. They come from advisers', insurers' and the Pension "
    "Protection Fund's reports as others have quoted them, and were not checked at the source."
)


def calibration_report(calibration: Calibration) -> Report:
    design, table, kept = calibration.design, calibration._fitted_years, len(calibration.parameters)
    fitted, inside = coverage(table, design.until)[["fitted", "fitted_inside"]].sum()
    charts, misfits = _fans(table, "fit.csv"), calibration._misfits
    later = (calibration.observed["year"] > design.until).sum()
    doubts = calibration.warnings[len(misfits) :]
    return Report(
        results=calibration,
        scenario=calibration.scenario,
        question=f"How well does the model fit the observations up to {design.until}?",
        scope=f"{counted(design.samples, 'set')} of parameters, with "
        f"{counted(calibration.scenario.runs, 'run')} each",
        answer=[
            f"In fresh runs of the {kept} best sets of parameters, the band that holds nine runs "
            f"in ten also holds {inside} of the {counted(fitted, 'observation')}."
        ],
        tiles=[
            Tile(
                "Observations inside the band",
                f"{inside} of {fitted}",
                "a good fit has nine in ten",
            ),
            Tile(
                "Sets of parameters kept",
                f"{kept:,}",
                f"worth {calibration.effective_sets:.0f} of equal weight",
            ),
            Tile("Observations held out", f"{later:,}", "for a test by longevity hindcast"),
        ],
        chart=charts[0],
        table=_parameter_table(calibration),
        depends=[
            "A fit is no test of the model. Each key could take only the values in its range.",
            f"{doubts[0]} The section on parameters has all such doubts." if doubts else "",
            _RECORD * _is_of_the_record(calibration),
        ],
        data="parameters.csv",
        sections=lambda: [
            Section("Each series", "", charts[1:], [_coverage_table(table, design.until)]),
            _parameters(calibration, "parameters.csv"),
        ],
        cautions=[*_left_out(calibration.failed_runs), *misfits],
        calibrated=list(design.ranges),
        own_code=calibration.own_code,
    )


def hindcast_report(hindcast: Hindcast) -> Report:
    calibration, until, scores = hindcast.calibration, hindcast.until, hindcast.scores
    fitted, inside, later, hits = hindcast.coverage.iloc[:, 1:5].sum()
    charts, years, forecast = (
        _fans(hindcast.table, "hindcast.csv"),
        hindcast.table["year"],
        _forecast(hindcast),
    )
    question, table = (
        f"How well did the model forecast the years after {until}?",
        _coverage_table(hindcast.table, until),
    )
    held, seen = (hits, f"{later} later") if later else (inside, f"{fitted} fitted")
    answer = [
        f"Over all series, {held} of the {seen} observations lie in the band that holds nine "
        "runs in ten."
    ]
    tiles = [Tile("Fitted observations", f"{inside} of {fitted}", "are inside the band")]
    tiles += [
        Tile("Later observations, held out", f"{hits} of {later}", "are inside the band")
    ] * bool(later)
    if scores:
        own, (best, rival) = (
            scores["model"],
            min(list(scores.items())[1:], key=lambda each: each[1]),
        )
        rivals = {
            FORECASTS[name].lower(): score for name, score in scores.items() if name != "model"
        }
        sides = {
            "better": [n for n in rivals if own < rivals[n]],
            "worse": [n for n in rivals if own >= rivals[n]],
        }
        verdict = ", and ".join(
            f"{side} than {in_a_list(each)}" for side, each in sides.items() if each
        )
        answer.insert(
            0, f"In the years that it was not fitted to, the model forecast premiums {verdict}."
        )
        tiles.append(
            Tile(
                "The model's error",
                f"{own:.2f}",
                "the typical gap in log premiums, where 0 is perfect",
            )
        )
        tiles.append(
            Tile(
                "The best simple forecast",
                f"{rival:.2f}",
                f"the error of {FORECASTS[best].lower()}",
            )
        )
    elif len(forecast):
        question, table = "What premiums does the model expect?", _forecast_table(hindcast)
        money, ends = partial(amount, unit=calibration.scenario.unit), forecast.iloc[[0, -1]]
        path = " to ".join(f"{money(row['median'])} in {year}" for year, row in ends.iterrows())
        answer.insert(0, f"In the median run, premiums go from {path}, in money of the day.")
        tiles += [
            Tile(
                f"Premiums in {year}",
                money(row["median"]),
                f"{money(row['low'])} to {money(row['high'])} in nine runs of ten",
            )
            for year, row in ends.iterrows()
        ]
    is_of_the_record = _is_of_the_record(calibration)
    return Report(
        results=calibration,
        scenario=calibration.scenario,
        question=question,
        scope=f"{counted(hindcast.runs, 'run')} of {years.min()}-{years.max()}, fitted up to "
        f"{until}",
        answer=answer,
        tiles=tiles,
        chart=charts[0],
        table=table,
        depends=[
            _HINDSIGHT * is_of_the_record * bool(later),
            "A band covers chance and doubt about the fitted keys, but not doubt about the "
            "model's rules.",
            _RECORD * is_of_the_record,
        ],
        data="hindcast.csv",
        sections=partial(_hindcast_sections, hindcast, charts[1:], table),
        cautions=[*hindcast.remarks, *_left_out(hindcast.failed_runs)],
        calibrated=list(calibration.design.ranges),
        pictures={"market.png": partial(market_figure, hindcast.market, calibration)},
    )


def _hindcast_sections(hindcast: Hindcast, charts: list[Chart], shown: Table) -> Iterator[Section]:
    tables = [_coverage_table(hindcast.table, hindcast.until), _forecast_table(hindcast)]
    yield Section("Each series", "", charts, [t for t in tables if t.rows and t != shown])
    if scores := hindcast.scores:
        chart = Chart(
            "forecasts",
            partial(rival_forecasts, hindcast.forecasts),
            "The simple forecasts use only the fitted years.",
        )
        columns = [
            names("Forecast of premiums", map(FORECASTS.get, scores)),
            numbers("Error", list(scores.values())),
        ]
        caption = "The error is the root mean square of log(forecast / observed), so 0 is perfect."
        yield Section("Against simple forecasts", "", [chart], [Table(caption, columns)])
    section = _parameters(hindcast.calibration, "calibration/parameters.csv")
    section.tables = [_parameter_table(hindcast.calibration)]
    yield section


def _left_out(failed_runs: int) -> list[str]:
    return [f"Left out: {counted(failed_runs, 'failed run')}."] * bool(failed_runs)


def _fans(table: pd.DataFrame, data: str) -> list[Chart]:
    """Return a chart for each series, the most observed first."""
    counts = table.groupby("series")["observed"].count().sort_values(ascending=False, kind="stable")
    caption = (
        "The line is the median of the runs, the band holds nine runs in ten, and "
        "dots are observed."
    )
    return [
        Chart(n.replace("_", "-"), partial(fitted_series, table, series=n), caption, data)
        for n in counts.index
    ]


def _forecast(hindcast: Hindcast) -> pd.DataFrame:
    """Return the premiums of the years after the last observation."""
    last = hindcast.calibration.observed["year"].max()
    return hindcast.market.query(
        "series == 'premium' and year > @last", local_dict={"last": last}
    ).set_index("year")


def _forecast_table(hindcast: Hindcast) -> Table:
    rows, headings = _forecast(hindcast), {"median": "Median", "low": "from", "high": "to"}
    columns = [
        numbers(heading, rows[name], like=rows["high"]) for name, heading in headings.items()
    ]
    caption = (
        f"Premiums in {hindcast.scenario.unit or 'model units'} of the day. The range "
        "holds nine runs in ten."
    )
    return Table(caption, [names("Year", rows.index), *columns])


def _coverage_table(table: pd.DataFrame, until: int) -> Table:
    counts, later = coverage(table, until), table[table["year"] > until]
    headings = {"fitted": "Fitted", "fitted_inside": "of which inside"}
    misses = []
    for series in counts["series"]:
        rows = later[later["series"] == series]
        sides = {"low": rows["observed"] > rows["high"], "high": rows["observed"] < rows["low"]}
        years = {side: ", ".join(map(str, rows["year"][missed])) for side, missed in sides.items()}
        misses.append("; ".join(f"too {side} in {when}" for side, when in years.items() if when))
    if counts["held_out"].any():
        headings |= {"held_out": "Held out", "held_out_inside": "of which inside"}
    return Table(
        "The number of observations, and the number inside the band that holds nine runs in ten.",
        [
            names("Series", (about(name, yearly=True).label for name in counts["series"])),
            *(numbers(heading, counts[name], "count") for name, heading in headings.items()),
            *[names("Held-out years that the model misses", misses)] * any(misses),
        ],
    )


def _parameter_table(calibration: Calibration) -> Table:
    rows = calibration.summary
    headings = {
        "q50": "Median",
        "q05": "from",
        "q95": "to",
        "low": "Lowest tried",
        "high": "Highest tried",
    }
    places = [decimals([row.low, row.high]) for row in rows.itertuples()]
    return Table(
        "The kept values, in each key's own unit. The first range holds nine tenths of their "
        "weight.",
        [
            names("Key", rows["key"]),
            names(
                "Meaning", (KEYS[key].meaning.partition(". ")[0] for key in rows["key"]), "prose"
            ),
            *(
                Cells(
                    heading,
                    [f"{value:,.{n}f}" for value, n in zip(rows[name], places, strict=True)],
                )
                for name, heading in headings.items()
            ),
        ],
    )


def _is_of_the_record(calibration: Calibration) -> bool:
    """Return whether the observations are the UK's record, in this release or an earlier one."""
    record = pd.read_csv(locate("shipped:uk", "observed"))
    return len(calibration.observed.merge(record, on=["year", "series", "value"])) > len(record) / 2


def _parameters(calibration: Calibration, data: str) -> Section:
    caption = "Before the fit, each key was as likely to be anywhere in its range."
    return Section(
        "The parameters",
        " ".join(calibration.warnings),
        [Chart("kept", kept_values, caption, data)],
    )
