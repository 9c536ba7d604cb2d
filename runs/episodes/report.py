"""The first page of a run's report."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from abm.outcomes import about, outcomes, own_columns
from abm.scenario import Scenario
from abm.scenario.shocks import SHOCKS
from runs.analysis.capacity import (
    LIMITS,
    SELDOM,
    SHARE,
    growth_in_words,
    is_scarce,
    leading_capacity,
)
from runs.analysis.headlines import CREDIT_TAIL, failure_within, skipped_failures, who_loses
from runs.analysis.statistics import best_chance, summarize
from runs.analysis.wording import (
    amount,
    counted,
    in_a_list,
    in_words,
    percent,
    solvency_cover,
)
from runs.analysis.years import dated, price_weights
from runs.episodes.report_sections import CHARTS, run_sections
from runs.episodes.results import Results
from runs.plots.figures import both_formats, overview, single
from runs.plots.style import label
from runs.plots.yearly import can_draw
from runs.report.layout import mortality_warnings
from runs.report.parts import Chart, Report, Table, Tile
from runs.report.tables import measure, names, numbers, real_money

_YEARLY = "volume deals price insured_share insurable_share total_capacity cover transferred"
_MOST_OWN_COLUMNS = 3


def warm_up() -> None:
    """Draw a small figure, so that forked workers inherit what Matplotlib loads on first use."""
    both_formats("", single(lambda ax: label(ax, "0", "0")))


def report(results: Results) -> Report:
    scenario, setup, years = results.scenario, results._setup, dated(results)
    with setup.unpacked() as with_inputs:
        cautions = mortality_warnings([with_inputs])
    if "skipped_failures" in years:
        cautions += skipped_failures(years.groupby("run")["skipped_failures"].sum())
    summary = summarize(outcomes(years).assign(setting=0), 0)
    rows, path = summary.set_index("outcome"), years.groupby("year").median()
    chance, low, high = rows.loc[best_chance(summary), ["mean", "low", "high"]]
    interval = f"95% interval {percent(low)} to {percent(high)}" * bool(high - low < 1)
    risk = Tile(
        "Chance that any insurer fails", percent(chance), interval or "estimated from this one run"
    )
    scarce = is_scarce(years).mean() if SHARE in years else 1.0
    question = (
        "How did the market's capacity grow?" if scarce >= SELDOM else "How much gets insured?"
    )
    answer = [
        growth_in_words(path, scenario.unit, scarce) + ".",
        f"We estimate {failure_within(scenario.years)} at {percent(chance)}.",
    ]
    tiles, name = [*_size_tiles(path, rows, scenario), risk], "capacity-growth"
    second = LIMITS * (leading_capacity(years) == SHARE)
    if shocks := _shocks_by_year(scenario):
        question, name = "What did the shock do to the market?", "cover"
        answer, tiles[-2] = _what_the_shocks_did(results, shocks, path)
        if lost := rows.loc["members_loss", "mean"]:
            tiles[-1] = Tile(
                "Shortfall of failed insurers",
                amount(lost, scenario.unit),
                "in the mean run" if scenario.runs > 1 else "in all",
            )
            second = (
                "The pensions of a failed insurer pass to a guarantor, and no longer count as "
                "insured. Cover in later years is that of the survivors and of new insurers."
            )
    chart = CHARTS[name if can_draw(CHARTS[name].plot, results) else "capacity"]
    return Report(
        results=results,
        scenario=scenario,
        question=question,
        scope=f"{counted(scenario.runs, 'run')} of {path.index[0]}-{path.index[-1]}",
        answer=answer,
        tiles=tiles,
        chart=Chart(
            *chart[:2], chart.caption + " Lines are medians over runs." * (scenario.runs > 1)
        ),
        table=period_table(results),
        depends=[
            "How often funds come to market, and how readily backers put up capital, are assumed."
            if scenario.preset != "uk-2007"
            else "Demand is fitted to the premiums that were reported.",
            second,
            f"{CREDIT_TAIL} {who_loses(scenario)}",
        ],
        data="years.csv",
        sections=partial(run_sections, results, summary, chart.name),
        cautions=cautions,
        calibrated=setup.sets.keys if setup.sets else (),
        own_code=results._request.manifest.own_code,
        pictures={"capacity.png": partial(overview, results)},
    )


def _size_tiles(path: pd.DataFrame, rows: pd.DataFrame, scenario: Scenario) -> Iterator[Tile]:
    money, last, end = partial(amount, unit=scenario.unit), path.index[-1], path.iloc[-1]
    if (capacity := leading_capacity(path)) == SHARE:
        for title, share, total in (
            ("Capacity", SHARE, "total_capacity"),
            ("Insured", "insured_share", "insured"),
        ):
            yield Tile(
                f"{title} in {last}",
                percent(end[share]),
                f"of all pensions, or {money(end[total])}",
            )
    else:
        yield Tile(about(capacity).label, money(end[capacity]), f"in {last}")
    volume, deals = rows.loc[["volume", "deals"], "mean"]
    yield Tile("Buyouts and buy-ins, in all", money(volume), f"in {counted(round(deals), 'deal')}")


def _shocks_by_year(scenario: Scenario) -> dict[int, dict[str, Any]]:
    by_year: dict[int, dict[str, Any]] = defaultdict(lambda: {"recovery": scenario.shocks.recovery})
    for name in (*SHOCKS, "fail"):
        size, year = (scenario.get(f"shocks.{name}{end}") for end in ("", "_year"))
        if size and year < scenario.years:
            by_year[scenario.mortality.start_year + year][name] = size
    return dict(sorted(by_year.items()))


def _what_the_shocks_did(
    results: Results, shocks: dict[int, dict[str, Any]], path: pd.DataFrame
) -> tuple[list[str], Tile]:
    """Return two sentences, on the shocks and on what follows, and a count of failed firms."""
    events = "; in ".join(
        f"{year}, {in_words(each, capital=False)}" for year, each in shocks.items()
    )
    runs, first = results.scenario.runs, min(shocks)
    insurers, others = results.years[["defaults", "other_defaults"]].sum().astype(int)
    when = f"over the {runs:,} runs together" if runs > 1 else "over the whole run"
    who = in_a_list([counted(insurers, "insurer"), counted(others, "other firm")])
    outcome = f"{when}, {f'{who} fail' if insurers + others else 'no firm fails'}."
    covers = path.get("cover", pd.Series(dtype=float)).dropna()
    if first in covers.index:
        before = f"from {solvency_cover(covers[first - 1])} " if first - 1 in covers.index else ""
        moves = f"goes {before}to" if before else "is"
        cover = f"the median insurer's cover {moves} {solvency_cover(covers[first])}"
        outcome = f"By the end of {first}, {cover}, and {outcome}"
    tile = Tile("Firms that failed", f"{insurers + others:,}", when)
    return [f"In {events}.", outcome[0].upper() + outcome[1:]], tile


def period_table(results: Results) -> Table:
    """Return yearly means, in up to six periods."""
    scenario, years = results.scenario, dated(results)
    span = (
        math.ceil(scenario.years / 6) if scenario.years < 15 else 5 * math.ceil(scenario.years / 30)
    )
    period = (years["year"] - years["year"].min()) // span
    periods, weights = years.groupby(period), price_weights(years)
    added = tuple(f"_of_{firm.name}" for firm in scenario.insurers.add)
    own = [column for column in own_columns(years) if not column.endswith(added)]
    usual = dict.fromkeys([*_YEARLY.split(), leading_capacity(years)])
    shown = [name for name in usual if name in years and (name == "volume" or years[name].any())]
    columns = []
    for name in shown + own[:_MOST_OWN_COLUMNS]:
        heading, style = measure(name, scenario)
        values = periods[name].mean()
        if name == "cover":  # A mean would hide a bad year, or be swamped by a run with no books.
            heading, values = (
                "Lowest cover",
                years.groupby("year")[name].transform("median").groupby(period).min(),
            )
        elif name == "price":
            heading, values = (
                "Price",
                (years[name] * weights).groupby(period).sum() / weights.groupby(period).sum(),
            )
        columns.append(numbers(heading, values, style))
    spans = ["-".join(map(str, sorted({each.min(), each.max()}))) for _, each in periods["year"]]
    caption = (
        f"Yearly means, in {real_money(scenario)}. Prices are weighted by volume. "
        "Cover is the median insurer's, in the period's worst year."
    )
    return Table(caption, [names("Years", spans), *columns])
