"""The report of a comparison."""

from collections.abc import Iterator
from functools import partial

from runs.analysis.capacity import leading_capacity
from runs.analysis.headlines import Wording
from runs.analysis.statistics import best_chance
from runs.analysis.wording import counted
from runs.comparison.plots import path_differences, paths
from runs.comparison.results import Comparison
from runs.comparison.table import outcome_table
from runs.report.layout import Files, Section, mortality_warnings, page
from runs.report.tables import GAINS, Table, has_gains, real_money, who_gains


def comparison_report(comparison: Comparison) -> Files:
    results, span = comparison.results, comparison.span
    capacity = leading_capacity(*(each.years for each in results.values()))
    shown = [capacity, "volume", "price", "cover", "yearly_capacity"]
    shown = [column for column in shown if any(column in each.years for each in results.values())]
    same = "They have the same assumptions." if comparison.assumptions.empty else ""
    sections = [
        Section(
            "What differs",
            same or "The other assumptions, which they share, are at the end.",
            table=None if same else assumption_table(comparison),
        ),
        Section(
            "The paths",
            "Lines are medians over runs, and bands hold half of them.",
            {column: partial(paths, column=column) for column in shown},
        ),
        Section(
            "The differences",
            f"The table has means over runs for {span[0]}-{span[-1]}, with 95% intervals. Volumes "
            f"and losses are totals. Money is in {real_money(comparison.baseline.scenario)}.",
            table=outcome_table(comparison.summary),
        ),
    ]
    if comparison.summary.groupby("name")["paired"].first().sum() > 1:
        sections[-1].plots = {
            f"{column}-paired": partial(path_differences, column=column)
            for column in (capacity, "volume", "yearly_capacity")
            if all(column in each.years for each in results.values())
        }
    if has_gains(comparison.summary, comparison.assumptions.index):
        sections.append(
            Section(
                "Who gains",
                who_gains(comparison.baseline.scenario),
                table=outcome_table(comparison.summary, GAINS),
            )
        )
    return page(
        comparison,
        comparison.baseline.scenario,
        f"A comparison of {', '.join(results)}",
        [each for each in comparison_findings(comparison) if each not in _cautions(comparison)],
        sections,
        varied=list(comparison.assumptions.index),
        scope=f"The baseline is {next(iter(results))}",
        cautions=[
            *mortality_warnings(each.scenario for each in results.values()),
            *_cautions(comparison),
        ],
    )


def assumption_table(comparison: Comparison) -> Table:
    rows = comparison.assumptions.itertuples()
    return Table(["Key", *comparison.results], [[f"{cell:.60}" for cell in row] for row in rows])


def comparison_findings(comparison: Comparison) -> Iterator[str]:
    (first, *others), summary = comparison.results, comparison.summary
    words = Wording(comparison.baseline.scenario.unit, len(comparison.span), best_chance(summary))
    table = summary.set_index(["name", "outcome"])
    for name in others:
        rows = table.loc[name]
        runs = min(map(comparison._runs_used, (comparison.results[name], comparison.baseline)))
        if rows["paired"].all():
            method = f"They share their draws, so they are paired over {counted(runs, 'run')}."
        else:
            method = "They are not paired, since their seeds or first years differ."
        yield f"{words.effects(f'Going from {first} to {name}', rows, table.loc[first])} {method}"
        yield from filter(None, [words.gains(rows, comparison.assumptions.index)])
    for name, each in comparison.results.items():
        if (used := comparison._runs_used(each)) < each.scenario.runs:
            yield (
                f"Of the {each.scenario.runs:,} runs of {name}, every figure uses the first "
                f"{used:,}, which the others share."
            )
    yield from _cautions(comparison)


def _cautions(comparison: Comparison) -> list[str]:
    starts = sorted({each.scenario.mortality.start_year for each in comparison.results.values()})
    if len(starts) == 1:
        return []
    years = " and ".join(map(str, starts))
    return [
        f"Warning: their real money is at the prices of {years}, so sums of money do not compare."
    ]
