"""What the app shows of one firm or one fund."""

from functools import partial
from typing import Any

import pandas as pd

from runs import plots
from runs.analysis.wording import amount, counted, percent, solvency_cover
from runs.app.episode import Episode
from runs.app.views import image
from runs.plots.capital import SOURCES
from runs.report.parts import Table
from runs.report.tables import adding_up, decimals, names, numbers, real_money

_COVERS = {"swap": "Swapped", "funded": "Ceded offshore", "note": "Under notes", "kept": "Kept"}
_STOCKS = {
    "assets": "Assets",
    "best_estimate": "Best estimate",
    "own_funds": "Own funds",
    "solvency_capital": "Solvency capital",
    "spendable": "Own funds above its target",
}
_FLOWS = {
    "volume": "Pensions bought",
    "pensions_paid": "Pensions paid",
    "dividends": "Dividends",
    "capital_raised": "New equity",
}
_REASONS = {
    "buyout": "bought out, since it could afford its best quote and was willing to pay it",
    "buy_in": "insured a part by a buy-in, since it could not afford a buyout",
    "run_on": "ran on: it could afford its best quote, but its sponsor values the surplus more",
    "priced_out": "made an offer, but could not or would not pay its best quote",
    "unmet": "would have paid, but no insurer had the capital",
    "waited": "waited: its assets covered a buyout, but it was not ready to go to market",
    "short": "waited: its assets fell short of a buyout, and it was not ready to go to market",
    "open": "waited, since its members are still earning pensions",
    "gone": "had already been bought out",
}


def firms_year(now: Episode, name: str) -> dict[str, Any]:
    """Return sentences, tables and a plot on the firm in the last year of `now`."""
    year, when = len(now.years) - 1, now.years["calendar_year"].iloc[-1]
    rows = now.firms[now.firms["firm"] == name]
    if rows.empty or (firm := rows.iloc[-1])["year"] < year:
        return {"text": f"{name} is not in the market in {when}."}
    deals, quotes = (
        t[(t["year"] == year) & (t["insurer"] == name)] for t in (now.deals, now.quotes)
    )
    state = "breached its requirement" * bool(firm["breached"] or firm["status"] == "run_off")
    state = {"defaulted": "failed", "sold": "was sold"}.get(firm["status"], state)
    sentences = [
        f"{name} {state} in {when}." * bool(state),
        f"{'It' if state else name} ends {when} with a cover of {solvency_cover(firm['cover'])}.",
        f"It gave {counted(len(quotes), 'quote')}, and won {counted(len(deals), 'deal')} of "
        f"{amount(firm['volume'], now.scenario.unit)} in all." * (firm["sector"] == "insurers"),
        "An informed insurer seldom quotes: it matches the best quote."
        * (firm["kind"] == "informed"),
        f"Money is in {real_money(now.scenario)}.",
    ]
    business = now.business.query("year == @year and firm == @name").set_index("kind")["size"]
    held = now.exposures.query("year == @year and (holder == @name or counterparty == @name)")
    causes = firm[list(SOURCES)].rename(lambda column: SOURCES[column][0])
    tables = [
        _amounts("Stocks, at the end of the year", firm[list(_STOCKS)].rename(_STOCKS)),
        _amounts("Flows, during the year", firm[list(_FLOWS)].abs().rename(_FLOWS)),
        _parts("Where the year's new business went", business.rename(_COVERS)),
        _parts("Why its own funds changed", causes[causes.abs() > 1e-9]),
        _quotes(quotes.sort_values("size", ascending=False), name),
        _deals(deals.sort_values("size", ascending=False)),
        _hedges(held.sort_values("liabilities", ascending=False)),
    ]
    return {
        "text": " ".join(filter(None, sentences)),
        "tables": [table for table in tables if table.rows],
        "images": [image(partial(plots.own_funds, now, name))],
    }


def _amounts(caption: str, amounts: pd.Series) -> Table:
    return Table(caption, [names("", amounts.index), numbers("Amount", amounts, like=[1.0])])


def _parts(caption: str, parts: pd.Series) -> Table:
    like = [*parts, parts.sum()]
    column = numbers("Amount", adding_up(parts, decimals(like)), like=like)
    return Table(caption, [names("", [*parts.index, "In all"]), column] if len(parts) else [])


def _quotes(rows: pd.DataFrame, name: str) -> Table:
    results = [
        "Won"
        if row.buyer == name
        else "The fund declined"
        if not row.buyer
        else f"{'Lost to' if row.quote > row.best else 'Matched by'} {row.buyer}"
        for row in rows.itertuples()
    ]
    prices = [
        numbers("Its quote", rows["quote"], "price"),
        numbers("Best quote", rows["best"], "price"),
    ]
    return Table(
        "All its quotes this year",
        [names("Fund", rows["fund"]), _sizes(rows["size"]), *prices, names("Result", results)],
    )


def _deals(rows: pd.DataFrame) -> Table:
    kinds = names("Kind", (kind.replace("_", "-") for kind in rows["kind"]))
    columns = [
        names("Fund", rows["fund"]),
        _sizes(rows["size"]),
        numbers("Price", rows["price"], "price"),
        kinds,
    ]
    return Table("All its deals this year", columns)


def _hedges(rows: pd.DataFrame) -> Table:
    parties = [names("From", rows["holder"]), names("To", rows["counterparty"])]
    kinds = names("Kind", (kind.replace("_", " ") for kind in rows["kind"]))
    return Table(
        "Stocks of risk passed on, at the end of the year",
        [*parties, kinds, _sizes(rows["liabilities"])],
    )


def _sizes(sizes: pd.Series) -> Any:
    return numbers("Size", sizes, like=[0.01])  # Most deals are far smaller than the largest.


def funds_years(now: Episode, name: str) -> dict[str, Any]:
    """Return a sentence, a table and a plot on a named fund, up to the last year of `now`."""
    rows = now.added_funds[now.added_funds["fund"] == name]
    is_short = (rows["choice"] == "waited") & (rows["funding"] < rows["quote"])
    rows, rules = rows.assign(choice=rows["choice"].mask(is_short, "short")), now.scenario.funds
    last, rows = rows.iloc[-1], rows[rows["choice"] != "gone"].iloc[::-1]
    text = (
        f"In {last['calendar_year']}, {name} {_REASONS[last['choice']]}. Readiness stands for "
        "clean data, advice and trustees' time. The usual closed fund has a chance of "
        f"{percent(rules.ready)} of being ready in a year, or "
        f"{percent(min(rules.ready * rules.funded_readiness, 1))} once it can afford a buyout. "
        "Funding and quotes are per unit of best estimate."
    )
    table = Table(
        f"Its years so far. Money is in {real_money(now.scenario)}",
        [
            names("Year", rows["calendar_year"]),
            numbers("Liabilities", rows["liabilities"]),
            numbers("Funding", rows["funding"], "price"),
            numbers("Quote to expect", rows["quote"], "price"),
            numbers("Quote on its offer", rows["best_quote"], "price"),
            names("What it did", (_REASONS[each].capitalize() for each in rows["choice"]), "prose"),
        ],
    )
    return {
        "text": text,
        "tables": [table],
        "images": [image(partial(plots.added_fund, now, name))],
    }
