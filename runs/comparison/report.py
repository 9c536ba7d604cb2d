"""The report of a comparison."""

from collections.abc import Iterator
from functools import partial

from abm.columns import COLUMNS
from runs.analysis.capacity import leading_capacity
from runs.analysis.wording import counted, in_a_list
from runs.comparison.plots import path_differences, paths
from runs.comparison.results import Comparison
from runs.report.contrast import Contrast
from runs.report.layout import mortality_warnings
from runs.report.parts import Chart, Report, Section, Table
from runs.report.tables import names


def report(comparison: Comparison) -> Report:
    results, span, keys = comparison.results, comparison.span, list(comparison.assumptions.index)
    (first, second, *_), scenario = results, comparison.baseline.scenario
    contrast = Contrast(comparison.summary, "name", [names("Results", results)], keys, scenario)
    paired = comparison.summary.groupby("name", sort=False)["paired"].first()
    pairing = "Runs are paired, so that each meets the same random draws as the baseline's."
    if not paired.all():
        unpaired = in_a_list(paired.index[~paired].tolist())
        pairing = f"The runs of {unpaired} are not paired, since their seeds or first years differ."
    cautions = mortality_warnings(each.scenario for each in results.values())
    cautions += [
        f"Of the {each.scenario.runs:,} runs of {name}, every figure uses the first {used:,}, "
        "which the others share."
        for name, each in results.items()
        if (used := comparison._runs_used(each)) < each.scenario.runs
    ]
    if len(starts := sorted({each.scenario.mortality.start_year for each in results.values()})) > 1:
        years = in_a_list([str(year) for year in starts])
        cautions.append(
            f"Their money is at the prices of {years}, so sums of money do not compare."
        )
    differences = [
        f"{key} ({' against '.join(values)})" for key, values in comparison.assumptions.iterrows()
    ]
    chart = _paths(leading_capacity(*(each.years for each in results.values())))
    return Report(
        results=comparison,
        scenario=scenario,
        question=f"What changes from {first} to {in_a_list(list(results)[1:])}?",
        scope=f"{counted(comparison._runs_used(comparison.baseline), 'run')} of "
        f"{span[0]}-{span[-1]}, with {first} as the baseline",
        answer=contrast.answer(f"Going from {first} to {second}", second, first, len(span)),
        tiles=list(contrast.tiles(second, first)),
        chart=chart,
        table=contrast.table(paired=True),
        depends=[
            f"They differ in {in_a_list(differences):.300}."
            if keys
            else "They have the same assumptions.",
            pairing,
            contrast.caveat,
        ],
        data="summary.csv",
        sections=partial(_sections, comparison, contrast, chart.name),
        cautions=cautions,
        varied=keys,
    )


def _paths(column: str) -> Chart:
    caption = f"{COLUMNS[column].label} by year. Lines are medians, and bands hold half the runs."
    return Chart(column, partial(paths, column=column), caption, "paths.csv")


def _sections(comparison: Comparison, contrast: Contrast, capacity: str) -> Iterator[Section]:
    tables, differing = [each.years for each in comparison.results.values()], comparison.assumptions
    if len(differing):
        columns = [names("Key", differing.index), *(names(str(n), c) for n, c in differing.items())]
        yield Section("What differs", "", tables=[Table("They share all other keys.", columns)])
    shown = [
        c for c in ("volume", "price", "cover", "yearly_capacity") if any(c in t for t in tables)
    ]
    yield Section("The paths", "", list(map(_paths, shown)), [contrast.table()])
    if comparison.summary.groupby("name")["paired"].first().sum() > 1:
        caption = "This is the mean paired difference in each year, with its 95% interval."
        charts = [
            Chart(f"{name}-paired", partial(path_differences, column=name), caption, "paths.csv")
            for name in (capacity, "volume", "yearly_capacity")
            if all(name in table for table in tables)
        ]
        yield Section("The differences by year", "", charts)
    if contrast.has_gains:
        yield contrast.who_gains()
