"""The sections below the first page of a run's report."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import about
from abm.scenario import Scenario
from runs import plots
from runs.analysis.competition import by_size, insurers_by_run
from runs.analysis.headlines import STANDARD, who_loses
from runs.analysis.intervals import chance_interval
from runs.analysis.statistics import FIGURES
from runs.analysis.wording import odds
from runs.episodes.results import Results
from runs.plots.competition import size_names, years_of
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story
from runs.plots.picture.svg import frames
from runs.plots.yearly import can_draw
from runs.report.parts import Breach, Cells, Chart, Section, Table
from runs.report.tables import MARGINS, MAX_ROWS, measure, names, numbers, real_money, with_margins

# fmt: off
_CHARTS = [
    Chart("capacity-growth", plots.capacity_growth, "The dark area is the pensions that are "
          "insured, and the light area is the room to insure more."),
    Chart("capacity", plots.capacity, "Spare capacity is what insurers' capital above their target "
          "could take on at once."),
    Chart("capacity-parts", plots.capacity_parts, "The parts add up to each year's change."),
    Chart("yearly-capacity", plots.yearly_capacity, "This is a rough figure for what insurers "
          "could write each year. No rule of the model uses it."),
    Chart("net-worth", plots.net_worth, "Net worth is assets less the requirement."),
    Chart("volume", plots.volume, "Unmet demand is offers that no insurer could take."),
    Chart("price", plots.price_parts, "The parts add up to the mean price of the year's deals."),
    Chart("premium", plots.premium, "Premiums are in each year's own prices, as they are "
                                    "reported."),
    Chart("price-by-size", plots.price_by_size, "The base price comes before any "
                                                "margin.", "deals.csv"),
    Chart("quotes-by-size", plots.quotes_by_size, "A quote has a cost, so small deals draw few.",
          "deals.csv"),
    Chart("priced-out", plots.priced_out, "These funds could not or would not pay.", "offers.csv"),
    Chart("funding", plots.funding, "Above 100%, funds together could pay for a buyout."),
    Chart("demand", plots.demand, "A buy-in insures part of a fund that cannot afford a buyout."),
    Chart("real-yield", plots.real_yield, "A higher yield shrinks the value of pensions."),
    Chart("life-expectancy", plots.life_expectancy, "Each year's deaths revise this figure."),
    Chart("cover", plots.cover, "The dashed line is the least that the law allows, and the green "
          "band is firms' own target. A failed insurer counts as 0% in the year that it fails."),
    Chart("spread", plots.spread, "Insurers discount pensions at the yield on gilts plus a "
                                  "spread."),
    Chart("matching", plots.matching, "The matching adjustment is what that spread takes off "
          "insurers' liabilities.", "firms.csv"),
    Chart("exposures", plots.exposures, "Risk passes from left to right.", "exposures.csv"),
    Chart("risk-holders", plots.risk_holders, "The shares are those at the end of each year."),
    Chart("transfers", plots.transfers, "These are the pensions that new contracts cover."),
    Chart("loadings", plots.loadings, "A loading is a swap's charge above best estimate."),
]
# fmt: on
CHARTS = {chart.name: chart for chart in _CHARTS}
_BANDS = " Lines are medians over runs, and bands hold half and nine tenths of the runs."
_STATES = {"run_off": Breach("In breach"), "defaulted": Breach("Failed"), "sold": "Sold"}


def run_sections(results: Results, summary: pd.DataFrame, shown: str) -> Iterator[Section]:
    """Yield the sections that these results have the tables for, without the chart `shown`."""
    scenario, years, bands = results.scenario, results.years, _BANDS * (results.scenario.runs > 1)

    def charts(*groups: str) -> list[Chart]:
        chosen = [CHARTS[name] for name in " ".join(groups).split() if name != shown]
        return [chart for chart in chosen if can_draw(chart.plot, results)]

    def totals(outcomes: str) -> list[Table]:
        return [_totals(summary, outcomes.split(), scenario)]

    yield _one_run(results)
    for number, fund in enumerate(scenario.funds.add, 1):
        yield _added_fund(results, fund.name, number)
    if "profit" in results.firms and results.firms["volume"].any():
        yield _insurers(results)
    yield Section(
        "Capacity",
        "Insurers' earnings and the run-off of their books add to their spare capital. New "
        f"business uses it, and reinsurance gives part of it back.{bands}",
        charts(
            "capacity-growth capacity capacity-parts",
            "yearly-capacity" if "yearly_capacity" in years else "net-worth",
        ),
    )
    has_tenders = bool(len(results.offers) and (years["price"] != years["base_price"]).any())
    yield Section(
        "Volume and prices",
        "Uninformed insurers quote for each offer. An informed insurer knows which schemes will "
        f"cost less, and may match the best quote for those.{bands}",
        charts("volume price premium", "price-by-size quotes-by-size priced-out" * has_tenders),
        totals("volume deals price unmet_demand priced_out run_on transferred")
        + ([_by_size(results)] if has_tenders else []),
    )
    has_lives = scenario.liabilities == "actuarial"
    yield Section(
        "Pension funds",
        "A fund that can pay for a buyout may sell itself, or may run on. No new funds open, so "
        f"demand falls as they sell. {_increases(scenario)}" * has_lives + bands,
        charts("funding demand real-yield", "life-expectancy" * has_lives),
    )
    yield Section(
        "Solvency",
        "Failures are too rare to count well, so the chances also weigh what might have happened "
        f"in each year. Solvency II aims at a yearly chance of {odds(STANDARD)} for a given "
        f"insurer, which is {STANDARD:.1%}. That yearly chance also covers the years after a first "
        f"failure, so it can add up to more than the chance of any. {who_loses(scenario)}",
        charts("cover", "spread matching" * bool("spread" in years and years["spread"].any())),
        totals(
            "default_risk yearly_default_risk any_default default_loss sponsor_loss "
            "guarantor_income"
        ),
    )
    yield Section(
        "Where the risk goes",
        "Funds and insurers pass on the risk that members live longer than expected."
        + " The investors are a what-if: capital markets have taken very little of this risk."
        * bool(years["risk_investors"].any()),
        charts("exposures risk-holders", "transfers loadings" * bool(years["swap_volume"].any())),
    )


def _totals(summary: pd.DataFrame, outcomes: list[str], scenario: Scenario) -> Table:
    """Return a row for each of these outcomes that the market has."""
    rows, table = summary.set_index("outcome").reindex(outcomes), []
    for name, row in rows[rows["mean"].abs() > 0].iterrows():
        unit = f", {scenario.unit or 'model units'}" * about(name := str(name)).is_money
        cells = with_margins("", row[FIGURES[:3]], measure(name, scenario)[1])
        table.append([about(name).label + unit, *(each.cells[0] for each in cells), ""][:3])
    labels, means, margins = zip(*table, strict=True) if table else [()] * 3
    columns = [names("Figure", labels), Cells("Mean", means), Cells("±", margins, "margin")]
    caption = f"Figures for a whole run, in {real_money(scenario)}. Losses are present values."
    return Table(f"{caption} {MARGINS * any(margins)}", columns[: 2 + any(margins)])


def _one_run(results: Results) -> Section:
    """Tell the first run's history: its picture, its events, and each firm's years."""
    story, scenario = Story(results), results.scenario
    events = {story.calendar(year): story.events(year, MAX_ROWS) for year in story.years["year"]}
    events = {year: phrases for year, phrases in events.items() if phrases}
    happened = [
        names("Year", events),
        names("What happened", map("; ".join, events.values()), "prose"),
    ]
    charts = [
        Chart(
            "solvency",
            plots.solvency,
            "Each cell is a firm's cover at the end of a year.",
            "firms.csv",
        )
    ]
    firms = story.all_firms
    if len(insurers := firms.query("sector == 'insurers' and kind != 'fringe'")):
        largest = partial(plots.own_funds, firm=insurers.loc[insurers["assets"].idxmax(), "firm"])
        charts.append(Chart("own-funds", largest, "This is the largest insurer.", "firms.csv"))
    return Section(
        "Watch one run",
        "All of this section is about the first run. "
        * (scenario.runs > 1)
        + "In the picture, funds are on the left, and grey dots are a sample of those that made no "
        "offer. Firms are shown as each year ends. On a screen, point at a firm or a deal for its "
        "figures, and click on a firm to follow it.",
        [chart for chart in charts if can_draw(chart.plot, results)],
        [Table("These are the run's crises, breaches and failures.", happened)] * bool(events),
        frames=lambda: frames(Picture(story)),
        by_firm={
            str(n): _firms_years(str(n), rows, story)
            for n, rows in firms.groupby("firm", sort=False)
        },
    )


def _firms_years(name: str, rows: pd.DataFrame, story: Story) -> Table:
    status = rows["status"].mask(rows["in_breach"] & (rows["status"] == "active"), "run_off")
    money = {"Own funds": rows["capital"], "Pensions bought": rows["volume"]}
    money |= {"Profit": rows.get("profit"), "Dividends": -rows["dividends"]}
    money |= {"New equity": rows["capital_raised"]}
    return Table(
        f"{name}, in {real_money(story.scenario)}. Cover and own funds are as each year ends.",
        [
            names("Year", map(story.calendar, rows["year"])),
            names("State", [_STATES.get(each, "Active") for each in status]),
            numbers("Cover", rows["cover"], "cover"),
            *(numbers(heading, each) for heading, each in money.items() if each is not None),
        ],
    )


def _by_size(results: Results) -> Table:
    sizes, runs = by_size(results.years, results.deals, results.offers), results.scenario.runs
    return Table(
        "Offers by size. The counts are means for a whole run, and a fund may offer again.",
        [
            names("Size", size_names(sizes.index, results.scenario.unit)[: len(sizes)]),
            numbers("Offers", sizes["offers"] / runs, "count"),
            numbers("Deals", sizes["deals"] / runs, "count"),
            numbers("Priced out", sizes["priced_out"] / sizes["offers"], "percent"),
            numbers("Mean quotes for a deal", sizes["quotes"]),
            numbers("Price", sizes["price"], "price"),
        ],
    )


def _over_runs(heading: str, groups: "pd.api.typing.SeriesGroupBy", style: str) -> list[Cells]:
    """Return a column of means and, with several runs, two that hold nine runs in ten."""
    ends = {"from": groups.quantile(0.05), "to": groups.quantile(0.95)}
    columns = {heading: groups.mean()} | (ends if groups.size().max() > 1 else {})
    return [numbers(name, values, style, like=groups.mean()) for name, values in columns.items()]


def _insurers(results: Results) -> Section:
    firms = insurers_by_run(results.firms).groupby("firm", sort=False)
    table = Table(
        "These are the insurers that every run has. Any range holds nine runs in ten.",
        [
            names("Insurer", firms.size().index),
            *_over_runs("Share of the volume", firms["share"], "percent"),
            *_over_runs("Shareholders' yearly return", firms["return"], "percent"),
        ],
    )
    text = "The return is a run's real profit, over the sum of its years' opening own funds."
    return Section("Each insurer", text, tables=[table])


def _added_fund(results: Results, name: str, number: int) -> Section:
    years = years_of(results, name).groupby("year")
    sold = [years["sold"].mean(), *chance_interval(years["sold"].sum(), years.size())]
    table = Table(
        f"Funding and quotes are means over the runs in which it is unsold. {MARGINS}",
        [
            names("Year", years.size().index),
            *_over_runs("Funding", years["funding"], "percent"),
            *_over_runs("Best quote", years["quote"], "price"),
            *with_margins("Chance that it has sold", list(zip(*sold, strict=True)), "percent"),
        ],
    )
    file, data = f"added-fund-{number}", "added-funds.csv"
    charts = [
        Chart(
            file,
            partial(plots.added_fund, fund=name),
            "It can sell once its assets reach the quote.",
            data,
        ),
        Chart(
            f"{file}-sold", partial(plots.chance_sold, fund=name), "Buy-ins count as insured.", data
        ),
    ]
    text = (
        "Funding is assets over best estimate. The quote is the best that its next deal can expect."
    )
    return Section(name, text, charts, [table])


def _increases(scenario: Scenario) -> str:
    floor, cap = scenario.funds.increase_floor, scenario.funds.increase_cap
    if floor == cap:
        rule = f"rise by {100 * cap:g}% a year" if cap else "are fixed in money"
        return f"Pensions {rule}, so inflation wears down the real amounts that are shown."
    limits = [f"at least {100 * floor:g}%"] * (floor > -1) + [f"at most {100 * cap:g}%"] * (cap < 1)
    within = f", by {' and '.join(limits)} a year" if limits else ""
    return f"Pensions rise with prices{within}."
