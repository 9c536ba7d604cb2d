"""What the results say, in plain sentences."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from runs.outcomes import CHANCES, outcomes
from runs.plots.capital import PARTS, cover_range
from runs.plots.market import Episodes, dated
from runs.report.tables import headlines
from runs.sweeps.plan import describe
from runs.sweeps.results import SweepResults
from runs.sweeps.statistics import best_chance, runs_to_confirm, summarize
from runs.wording import amount, counted, percent

_MAX_FRONTIERS = 6
_NEARLY_SOLD = 0.4
_MAIN_OUTCOMES = {
    "volume": "volume",
    "price": "the price",
    "capacity": "capacity",
    **dict.fromkeys(CHANCES, "the chance of a default"),
}


def run_findings(results: Episodes) -> Iterator[str]:
    years, money = dated(results), partial(amount, unit=results.scenario.unit)
    first = years["year"].min()
    totals, by_year = outcomes(years), years.groupby("year")
    mean, runs, last = totals.mean(), len(totals), years["year"].max()
    average = ", on average" if runs > 1 else ""

    capacity = by_year["capacity"].median()
    if last > first:
        low, high = by_year["capacity"].quantile([0.05, 0.95]).loc[last]
        spread = f" Nine runs in ten end between {money(low)} and {money(high)}." * (runs >= 10)
        trough = ""
        if (
            first < capacity.idxmin() < last
            and capacity.min() < 0.95 * capacity.iloc[[0, -1]].min()
        ):
            trough = f", after a low of {money(capacity.min())} in {capacity.idxmin()}"
        yield (
            f"{'Median capacity' if runs > 1 else 'Capacity'} goes from {money(capacity[first])} "
            f"in {first} to {money(capacity[last])} in {last}{trough}.{spread}"
        )
        if "cover" in years:
            yield from _capital_findings(results)
            yield from _demand_findings(results)
    if not mean["volume"]:
        yield "No scheme is bought out."
    else:
        price, informed = (
            (years["volume"] * column).sum() / years["volume"].sum()
            for column in (years["price"], years["price"] / years["markup"])
        )
        charged_for = "capital and reinsurance" if mean["swap_volume"] else "capital"
        yield (
            f"Insurers buy {money(mean['volume'])} in {counted(round(mean['deals']), 'deal')}"
            f"{average}. Funds pay {price:.3f} times best estimate: {percent(price - informed)} is "
            f"a charge for {charged_for}, and {percent(informed - 1)} a premium for what the "
            f"informed know. Offers of {money(mean['unmet_demand'])} find no buyer."
        )
    end = by_year.mean().loc[last]
    shares = [
        f"{holder} {percent(share)}"
        for holder in ("funds", "insurers", "reinsurers", "investors", "guarantor")
        if (share := end[f"risk_{holder}"] / end["liabilities"] if end["liabilities"] else 0) > 5e-4
    ]
    if shares:
        what_if = " The investors' part is a what-if." * any("investors" in s for s in shares)
        yield f"At the end, the longevity risk is borne by: {', '.join(shares)}.{what_if}"
    failures = int(totals["any_default"].sum())
    breaches = f"Insurers fall below their requirement {mean['breaches']:.3g} times{average}."
    if runs == 1:
        loss = f" Members lose {money(mean['members_loss'])}." * failures
        yield f"{breaches} Defaults: {mean['defaults']:.0f}.{loss}"
    else:
        summary = summarize(totals.assign(setting=0), 0, CHANCES)
        chance, low, high = summary.set_index("outcome").loc[
            best_chance(summary), ["mean", "low", "high"]
        ]
        loss = f" Members' expected loss is {money(mean['members_loss'])}." * bool(failures)
        yield (
            f"{breaches} An insurer defaults in {failures} of {runs} runs. The chance of that "
            f"is about {percent(chance)} (95% interval {percent(low)} to {percent(high)}).{loss}"
        )


def _capital_findings(results: Episodes) -> Iterator[str]:
    years, money = results.years, partial(amount, unit=results.scenario.unit)
    moves = years.loc[years["year"] > 0, list(PARTS)].mean().sort_values()
    names = {column: name.lower() for column, (name, _) in PARTS.items()}
    if moves.iloc[0] < 0 < moves.iloc[-1]:
        yield (
            f"In an average year, capacity gains most from {names[moves.index[-1]]} "
            f"({money(moves.iloc[-1])}), and loses most to {names[moves.index[0]]} "
            f"({money(-moves.iloc[0])})."
        )
    covers, (low, high) = years.groupby("year")["cover"].median(), cover_range(results.scenario)
    if covers.notna().all():
        aim = f", against a target of {low:.0%} to {high:.0%}" * (high > 1)
        yield (
            f"The median insurer's cover goes from {covers.iloc[0]:.0%} to {covers.iloc[-1]:.0%}"
            f"{aim}."
        )


def _demand_findings(results: Episodes) -> Iterator[str]:
    money = partial(amount, unit=results.scenario.unit)
    by_year = dated(results).groupby("year")[["volume", "uninsured", "buyout_funding"]].median()
    volume, funding, end = by_year["volume"], by_year["buyout_funding"].dropna(), by_year.iloc[-1]
    if results.scenario.liabilities == "stylised" or funding.empty:
        return
    yield (
        f"Funds have {funding.iloc[0]:.0%} of the cost of buyout in {funding.index[0]}, and "
        f"{funding.iloc[-1]:.0%} in {funding.index[-1]}."
    )
    if end["uninsured"] < _NEARLY_SOLD and end["volume"] < volume.max() / 2:
        yield (
            f"Volume falls from {money(volume.max())} in {volume.idxmax()} to "
            f"{money(end['volume'])}, because {1 - end['uninsured']:.0%} of what the schemes still "
            "owe has by then been insured. That is the market's real end."
        )


def sweep_findings(results: SweepResults) -> Iterator[str]:
    money = partial(amount, unit=results.scenario.unit)
    table = results.summary.set_index(["outcome", "setting"])
    if len(results.failures):
        yield f"Left out: {counted(len(results.failures), 'failed run')}, listed in failures.csv."
    if results.baseline in table.loc["volume"].index:
        base = table.xs(results.baseline, level="setting")["mean"]
        yield (
            f"At the baseline ({describe(results.settings[results.baseline])}), insurers buy "
            f"{money(base['volume'])} at a mean price of {base['price']:.3f}, and the chance that "
            f"one of them defaults is {percent(base[best_chance(results.summary)])}."
        )
        gaps = table.loc["volume", "difference"].dropna()
        for word, setting in (("highest", gaps.idxmax()), ("lowest", gaps.idxmin())):
            if gaps[setting]:
                yield _against_baseline(results, word, setting, table.xs(setting, level="setting"))
    if results.sets:
        yield from _across_the_sets(results)
    if results.has_frontier:
        yield from _frontier(results)


def _across_the_sets(results: SweepResults) -> Iterator[str]:
    """Which differences from the baseline have the same sign, whichever kept set is true."""
    yield "The intervals cover doubt about the calibrated parameters, as well as sampling."
    rows = results.summary[
        results.summary["outcome"].isin(headlines(results.summary).keys() & _MAIN_OUTCOMES)
    ]
    others = [setting for setting in rows["setting"].unique() if setting != results.baseline]
    for setting in others[:_MAX_FRONTIERS]:
        sure, unsure = [], []
        for row in rows[rows["setting"] == setting].itertuples():
            name = _MAIN_OUTCOMES[row.outcome]
            if row.difference_low > 0 or row.difference_high < 0:
                sure.append(f"{name} is {'higher' if row.difference > 0 else 'lower'}")
            else:
                unsure.append(name)
        holds = f"across the kept sets {', '.join(sure)}" if sure else "no difference is sure"
        in_doubt = f" In doubt: {', '.join(unsure)}." if sure and unsure else ""
        yield f"At {describe(results.settings[setting])}, {holds}.{in_doubt}"


def _against_baseline(results: SweepResults, word: str, setting: int, rows: pd.DataFrame) -> str:
    money = partial(amount, unit=results.scenario.unit)
    gap, low, high = rows.loc["volume", ["difference", "difference_low", "difference_high"]]
    near, far = sorted([low * math.copysign(1, gap), high * math.copysign(1, gap)])
    interval = f" (95% interval {money(near)} to {money(far)})" if math.isfinite(low) else ""
    return (
        f"Volume is {word} at {describe(results.settings[setting])}: {money(abs(gap))} "
        f"{'above' if gap > 0 else 'below'} the baseline on the same draws{interval}. There the "
        f"price is {rows.loc['price', 'mean']:.3f}, and the chance of a default is "
        f"{percent(rows.loc[best_chance(results.summary), 'mean'])}."
    )


def _frontier(results: SweepResults) -> Iterator[str]:
    others, goal = [key for key in results.keys if key != "eta"], f"{100 * results.tolerance:g}%"
    frontier, least = results.frontier(), results.summary["eta"].min()
    for row in frontier.head(_MAX_FRONTIERS).to_dict("records"):
        where = f"With {describe({key: row[key] for key in others})}, " if others else "Here "
        if math.isnan(row["eta"]):
            yield f"{where}even the highest η tried leaves the chance of a default above {goal}."
            continue
        top = (
            "a value above all those tried"
            if math.isnan(row["eta_high"])
            else f"{row['eta_high']:g}"
        )
        bottom = f"{row['eta_low']:g}{' or less' * bool(row['eta_low'] == least)}"
        yield (
            f"{where}the lowest η tried that keeps the chance of a default within {goal} is "
            f"{row['eta']:g}. Allowing for sampling error, it lies between {bottom} and {top}."
        )
    if results.scenario.runs < (needed := runs_to_confirm(results.tolerance)):
        yield f"It takes at least {needed:,} runs of each setting to confirm a tolerance of {goal}."
