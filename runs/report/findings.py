"""What a run's results say, in plain sentences."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import outcomes
from runs.analysis.capacity import SHARE, growth_in_words, is_scarce
from runs.analysis.headlines import Wording, skipped_failures, who_loses
from runs.analysis.statistics import best_chance, summarize
from runs.analysis.wording import amount, counted, percent, solvency_cover
from runs.analysis.years import dated
from runs.plots.capital import capacity_moves, cover_range, sector_covers
from runs.plots.competition import Tendered
from runs.plots.transfer import HOLDERS
from runs.report.competition import competition_findings

_NEARLY_SOLD = 0.4


def run_findings(results: Tendered) -> Iterator[str]:
    years, money = dated(results), partial(amount, unit=results.scenario.unit)
    first = years["year"].min()
    totals, by_year = outcomes(years), years.groupby("year")
    mean, runs, last = totals.mean(), len(totals), years["year"].max()
    average = ", on average" if runs > 1 else ""

    if "skipped_failures" in years:
        yield from skipped_failures(years.groupby("run")["skipped_failures"].sum())
    if last > first:
        scarce = is_scarce(years).mean() if SHARE in years else 1.0
        yield growth_in_words(by_year.median(), results.scenario.unit, scarce) + (
            " These are medians over the runs." * (runs > 1)
        )
        if "cover" in years:
            yield from _capital_findings(results)
            yield from _demand_findings(results)
    if not mean["volume"]:
        yield "No scheme is bought out."
    else:
        price, bases = mean["price"], years["base_price"]
        base, informed = bases.mean(), (bases / years["markup"]).mean()
        margin = f"{percent(price - base)} is insurers' margin in tenders, " * bool(
            price - base > 5e-5
        )
        charged_for = "capital and reinsurance" if mean["swap_volume"] else "capital"
        yield (
            f"Insurers buy {money(mean['volume'])} in {counted(round(mean['deals']), 'deal')}"
            f"{average}. The mean yearly price is {price:.3f} times best estimate: "
            f"{margin}{percent(base - informed)} is a charge for {charged_for}, and "
            f"{percent(informed - 1)} a premium for what informed insurers know. Offers of "
            f"{money(mean['unmet_demand'])} find no buyer."
        )
    if has_a_spread(results):
        yield from _credit_findings(results)
    yield from competition_findings(results)
    end = by_year.mean().loc[last]
    shares = [
        f"{holder} {percent(share)}"
        for holder in HOLDERS
        if (share := end.get(f"risk_{holder}", 0) / end["liabilities"] if end["liabilities"] else 0)
        > 5e-4
    ]
    if shares:
        what_if = (
            " The investors' part is hypothetical." if any("investors" in s for s in shares) else ""
        )
        yield f"At the end, the longevity risk is borne by: {', '.join(shares)}.{what_if}"
    yield from _safety_findings(results, totals)


def _safety_findings(results: Tendered, totals: pd.DataFrame) -> Iterator[str]:
    """Yield sentences on the breaches and defaults in these runs, and then on the expected risk."""
    scenario, mean, runs = results.scenario, totals.mean(), len(totals)
    money, failures = partial(amount, unit=scenario.unit), int(totals["any_default"].sum())
    if runs == 1:
        loss = f" The shortfall is {money(mean['members_loss'])}." if failures else ""
        yield (
            f"In this run, insurers fall below their requirement "
            f"{counted(int(mean['breaches']), 'time')}, with "
            f"{counted(int(mean['defaults']), 'default')}.{loss}"
        )
    else:
        yield (
            f"As these {runs:,} runs fell, insurers went below their requirement "
            f"{mean['breaches']:.3g} times on average, and {failures or 'none'} had a default."
        )
    summary = summarize(totals.assign(setting=0), 0)
    words = Wording(scenario.unit, scenario.years, best_chance(summary))
    sentences = list(words.risks(summary.set_index("outcome")))
    if words.chance == "default_risk":
        sentences.insert(
            0, "Such a count is mostly luck, so we also weigh what might have happened."
        )
    elif runs == 1:
        return
    if "default_loss" in mean:
        sentences.append(
            f"In present value, the expected shortfall is {money(mean['default_loss'])} through "
            f"insurers, and {money(mean['sponsor_loss'])} through sponsors. {who_loses(scenario)}"
        )
    yield " ".join(sentences)


def _capital_findings(results: Tendered) -> Iterator[str]:
    money = partial(amount, unit=results.scenario.unit)
    moves = capacity_moves(results).iloc[1:].mean().sort_values()
    if moves.iloc[0] < 0 < moves.iloc[-1]:
        yield (
            f"In an average year, spare capacity gains most from {moves.index[-1].lower()} "
            f"({money(moves.iloc[-1])}), and loses most to {moves.index[0].lower()} "
            f"({money(-moves.iloc[0])})."
        )
    covers = dated(results).groupby("year")["cover"].median().dropna()
    low, high = cover_range(results.scenario)
    if len(covers) > 1:
        aim = f", against a target of {low:.0%} to {high:.0%}" if high > 1 else ""
        ends = (f"{solvency_cover(covers[year])} in {year}" for year in covers.index[[0, -1]])
        yield f"The median insurer's cover goes from {' to '.join(ends)}{aim}."


def has_a_spread(results: Tendered) -> bool:
    return "spread" in results.years and bool(results.years["spread"].any())


def _credit_findings(results: Tendered) -> Iterator[str]:
    years = dated(results).dropna(subset="price_against_gilts")
    if years["spread"].nunique() > 1:
        ends = years.groupby("run")["spread"]
        narrow, wide = (years.loc[at].median() for at in (ends.idxmin(), ends.idxmax()))
        yield (
            f"Funds pay {narrow['price_against_gilts']:.0%} of their pensions' value on gilts when "
            f"insurers' spread is at its narrowest ({narrow['spread']:.2%}), and "
            f"{wide['price_against_gilts']:.0%} at its widest ({wide['spread']:.2%})"
            + (", in the median run." if results.scenario.runs > 1 else ".")
        )
    covers = sector_covers(results).dropna().median()
    if covers["with_it"] > covers["without"]:
        yield (
            f"In the median year, all insurers' cover is {solvency_cover(covers['with_it'])}. "
            f"With no matching adjustment, it would be {solvency_cover(covers['without'])}."
        )


def _demand_findings(results: Tendered) -> Iterator[str]:
    money = partial(amount, unit=results.scenario.unit)
    by_year = dated(results).groupby("year").median()
    volume, end = by_year["volume"], by_year.iloc[-1]
    funding = by_year["buyout_funding"].dropna()
    if results.scenario.liabilities == "stylised" or funding.empty:
        return
    refunds = sum(results.years.get("refunds", [])) / results.scenario.runs
    yield (
        f"Funds have {funding.iloc[0]:.0%} of the cost of buyout in {funding.index[0]}, and "
        f"{funding.iloc[-1]:.0%} in {funding.index[-1]}."
        + f" Sponsors take back {money(refunds)} of surplus."
        * bool(refunds)
    )
    if end["uninsured"] < _NEARLY_SOLD and end["volume"] < volume.max() / 2:
        yield (
            f"Volume falls from {money(volume.max())} in {volume.idxmax()} to "
            f"{money(end['volume'])}, because {1 - end['uninsured']:.0%} of what the schemes still "
            "owe has by then been insured. The market is running out of schemes."
        )
