"""What a run's report says of tenders, of each insurer, and of the funds that were added."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from runs import plots
from runs.analysis.competition import by_size, insurers_by_run
from runs.analysis.intervals import chance_interval
from runs.analysis.wording import figure, percent, price
from runs.plots.competition import Tendered, size_names, years_of
from runs.report.layout import Section
from runs.report.tables import MAX_ROWS, Table


def competition_findings(results: Tendered) -> Iterator[str]:
    """Yield a sentence on each insurer and fund that the scenario adds."""
    scenario = results.scenario
    spread = " Brackets hold nine runs in ten." * (scenario.runs > 1)
    insurers = insurers_by_run(results.firms) if scenario.insurers.add else pd.DataFrame()
    for firm in scenario.insurers.add:
        runs = insurers[insurers["firm"].astype(str) == firm.name]
        yield (
            f"{firm.name} wins {_spread(runs['share'], percent)} of the volume, and its "
            f"shareholders earn {_spread(runs['return'], percent)} a year, in real terms.{spread}"
        )
    for fund in scenario.funds.add:
        years = years_of(results, fund.name)
        first, last = years["year"].min(), years["year"].max()
        opening, end = years[years["year"] == first], years[years["year"] == last]
        yield (
            f"In {first}, {fund.name} can expect a best quote of {price(opening['quote'].mean())} "
            f"times best estimate, and has assets of {price(opening['funding'].mean())}. The "
            f"chance that it has sold by {last} is {_chance(end['sold'])}."
        )


def competition_sections(results: Tendered) -> Iterator[Section]:
    """Yield the sections for which the results have the tables, which earlier releases' lack."""
    for number, fund in enumerate(results.scenario.funds.add, 1):
        yield _added_fund(results, fund.name, number)
    if len(results.offers) and (results.years["price"] != results.years["base_price"]).any():
        yield _by_size(results)
    if "profit" in results.firms and results.firms["volume"].any():
        yield _insurers(results)


def _by_size(results: Tendered) -> Section:
    sizes, runs = by_size(results.years, results.deals, results.offers), results.scenario.runs
    names = size_names(sizes.index, results.scenario.unit)
    rows = [
        [
            name,
            *(figure(row[count] / runs) for count in ("offers", "deals")),
            percent(row["priced_out"] / row["offers"]),
            *((figure(row["quotes"], 2), price(row["price"])) if row["deals"] else ("", "")),
        ]
        for name, (_, row) in zip(names, sizes.iterrows(), strict=True)
    ]
    return Section(
        "Who pays what",
        "Uninformed insurers quote for each offer, and an informed one may match the best quote. A "
        "quote has a cost, so a small deal draws few. A fund is priced out if it cannot or will "
        "not pay, and it may offer again in a later year. Counts are means for a whole run.",
        {
            "price-by-size": plots.price_by_size,
            "quotes-by-size": plots.quotes_by_size,
            "priced-out": plots.priced_out,
        },
        Table(["Size", "Offers", "Deals", "Priced out", "Quotes", "Mean price"], rows),
    )


def _insurers(results: Tendered) -> Section:
    firms = insurers_by_run(results.firms).groupby("firm", sort=False)
    rows = [
        [str(name), _spread(runs["share"], percent), _spread(runs["return"], percent)]
        for name, runs in firms
    ]
    return Section(
        "How each insurer fared",
        "These are the insurers that every run has. The return is a run's real profit "
        "over the sum of its years' opening own funds. Figures are means over runs, and any "
        "brackets hold nine runs in ten.",
        table=Table(
            ["Insurer", "Share of the volume", "Shareholders' yearly return"], rows[:MAX_ROWS]
        ),
    )


def _added_fund(results: Tendered, name: str, number: int) -> Section:
    rows = [
        [
            str(year),
            _spread(runs["funding"], percent),
            _spread(runs["quote"], price),
            _chance(runs["sold"]),
        ]
        for year, runs in years_of(results, name).groupby("year")
    ]
    return Section(
        name,
        "Funding is assets over best estimate, and the quote is the mean of the best that its next "
        "deal would get. Both are means over the runs in which it is still unsold, and brackets "
        "hold nine of those in ten. The chance has its 95% interval.",
        {
            f"added-fund-{number}": partial(plots.added_fund, fund=name),
            f"added-fund-{number}-sold": partial(plots.chance_sold, fund=name),
        },
        Table(["Year", "Funding", "Best quote", "Chance that it has sold"], rows),
    )


def _spread(values: pd.Series, write: Callable[[float], str]) -> str:
    values = values.dropna()
    if len(values) < 2:
        return write(values.iloc[0]) if len(values) else "n/a"
    low, high = values.quantile([0.05, 0.95])
    return f"{write(values.mean())} ({write(low)} to {write(high)})"


def _chance(events: pd.Series) -> str:
    low, high = chance_interval(events.sum(), len(events))
    return f"{percent(events.mean())} ({percent(float(low))} to {percent(float(high))})"
