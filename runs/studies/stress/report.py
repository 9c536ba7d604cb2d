"""The report of some stresses."""

from collections.abc import Iterator
from functools import partial
from statistics import mode
from typing import Any

import pandas as pd

from abm.scenario.stresses import named_stresses
from runs.analysis.headlines import who_loses
from runs.analysis.wording import amount, counted, figure, in_a_list, in_words
from runs.analysis.wording import solvency_cover as cover
from runs.report.parts import Breach, Cells, Chart, Report, Section, Table, Tile
from runs.report.tables import names, numbers, real_money
from runs.studies.stress import plots
from runs.studies.stress.results import StressResults

_EVENTS = {
    "insurer_breach": "An insurer breaches",
    "insurer_default": "An insurer fails",
    "breach": "Any firm breaches",
    "default": "Any firm fails",
}


def report(results: StressResults) -> Report:
    scenario, totals, runs = results.scenario, _totals(results), results._runs
    worst = str(totals["after"].fillna(1e9).idxmin())
    row, money = totals.loc[worst], partial(amount, unit=scenario.unit)
    means = " Figures are means over the runs." * (runs > 1)
    columns = [
        names("Stress", map(_title, totals.index)),
        names("What strikes", map(in_words, results.stresses.values()), "prose"),
        numbers("Insurers' cover after", totals["after"], "cover"),
        numbers("Insurers in breach", totals["breaches"], "count" if runs == 1 else "plain"),
        numbers("Insurers that fail", totals["failures"], "count" if runs == 1 else "plain"),
        numbers("Other firms that fail", totals["others"], "count" if runs == 1 else "plain"),
        numbers(f"Shortfall, {scenario.unit or 'model units'}", totals["shortfall"]),
    ]
    return Report(
        results=results,
        scenario=scenario,
        question="What does a shock do to insurers?",
        scope=f"{counted(runs, 'run')}, stressed at the start of "
        f"{scenario.mortality.start_year + results.year}",
        answer=[
            _fall(results, worst),
            _reversed(results, worst) or _casualties(results, worst, row),
        ],
        tiles=[
            Tile(
                "Insurers' cover after it",
                cover(row["after"]),
                f"against {cover(row['before'])} before",
            ),
            Tile("Change in insurers' own funds", money(row["change"]), real_money(scenario)),
            Tile("Insurers in breach", _count(row["breaches"]), f"of {_count(row['insurers'])}"),
            Tile(
                "Firms that fail",
                _count(row["failures"] + row["others"]),
                f"with a shortfall of {money(row['shortfall'])}",
            ),
        ]
        if row["insurers"]
        else [],
        chart=_charts(results, worst)[1],
        table=Table(f"Cover is that of all insurers together.{means}", columns),
        depends=[
            "The shocks strike at once. No firm trades, raises equity or holds back a dividend.",
            "The sizes of the shocks and downgrades are assumptions, and so is the capital of "
            "any offshore reinsurer.",
            who_loses(scenario),
        ],
        data="stress.csv",
        sections=partial(_sections, results, worst),
        cautions=[
            *results._left_out(),
            *(t for name in results.stresses for t in results._absent(name)),
        ],
        calibrated=results.calibrated,
        own_code=results.own_code,
    )


def _title(name: str) -> str:
    return "Your stress" if name == "own" else name


def _count(mean: float) -> str:
    return f"{round(mean, 1):,g}"


def _totals(results: StressResults) -> pd.DataFrame:
    """Return a row for each stress, with insurers' totals and the means of the counts of firms."""
    rows = {}
    for name in results.stresses:
        sector, firms = results._sector(name).reindex(["before", "after"]), results._changes(name)
        insurers, failed = firms["sector"] == "insurers", firms["status"] == "defaulted"
        sums = {
            "insurers": insurers.sum(),
            "breaches": (insurers & (firms["status"] == "run_off")).sum(),
            "failures": (insurers & failed).sum(),
            "others": (~insurers & failed).sum(),
            "shortfall": results.defaults.query("stress == @name")["shortfall"].sum(),
        }
        rows[name] = {key: total / results._runs for key, total in sums.items()}
        rows[name] |= sector["cover"].to_dict() | {"change": sector["own_funds"].diff().iloc[-1]}
    return pd.DataFrame(rows).T


def _fall(results: StressResults, name: str) -> str:
    """Give the fall in insurers' cover, in two steps if the stress opens with a credit loss."""
    sector = results._sector(name)
    stress = (
        f"the stress with the lowest cover, “{name}”"
        if len(results.stresses) > 1
        else "this stress"
    )
    if sector.empty or sector["cover"].isna().any():
        return "No insurer here has a cover to measure."
    before, first, *_, after = map(cover, [*sector["cover"], sector["cover"].iloc[-1]])
    if sector.index[1] != "credit_loss" or first == after:
        fall = f"goes from {before} to {after}" if before != after else f"stays at {after}"
        return f"In {stress}, insurers' cover {fall}."
    # The credit loss is the event itself. What follows it rests on further assumptions.
    rows = results._firms.query(
        "stress == @name and sector == 'insurers' and stage == 'credit_loss'"
    )
    breaches = _count((rows["cover"] < 1).sum() / results._runs)
    return (
        f"In {stress}, the credit loss alone takes insurers' cover from {before} to {first}, with "
        f"{breaches} in breach, and the other shocks and any failures that they cause take it to "
        f"{after}."
    )


def _casualties(results: StressResults, name: str, row: Any) -> str:
    failed = results.defaults.query("stress == @name")["firm"]
    who = f"{_count(row['failures'])} insurers and {_count(row['others'])} other firms fail"
    if results._runs == 1 and len(failed) <= 3:
        sectors = results._changes(name).set_index("firm")["sector"]
        named = [f"the {sectors[firm].removesuffix('s')} {firm}" for firm in failed]
        who = f"{in_a_list(named) or 'no firm'} fail{'s' * (len(failed) < 2)}"
    insurers = f"{_count(row['breaches'])} of the {_count(row['insurers'])} insurers"
    return f"That leaves {insurers} in breach, and {who}{', on average' * (results._runs > 1)}."


def _reversed(results: StressResults, name: str) -> str:
    rows = results.reverse.query("stress == @name")
    if rows.empty:
        return ""
    multiples = rows.groupby("event")["multiple"].agg(lambda each: each.mean(skipna=False))
    aims = {"insurer_breach": "put an insurer in breach", "insurer_default": "make one fail"}
    steps = [
        f"{figure(multiples[e], 2)} times as large to {aim}"
        for e, aim in aims.items()
        if pd.notna(multiples.get(e))
    ]
    if not steps:
        return (
            "Within the shocks' limits, there is no multiple of it that puts an insurer "
            "in breach in every run."
        )
    return f"The stress would have to be {', and '.join(steps)}."


def _charts(results: StressResults, name: str) -> list[Chart]:
    place, steps = list(results.stresses).index(name) + 1, f"{in_words(results.stresses[name])}."
    return [
        Chart(
            f"covers-{place}",
            partial(plots.covers, stress=name),
            "The dashed line is the least that the law allows.",
        ),
        Chart(
            f"waterfall-{place}",
            partial(plots.waterfall, stress=name),
            f"{steps} Contagion is the effect of other firms' failures.",
        ),
    ]


def _sections(results: StressResults, worst: str) -> Iterator[Section]:
    ours = named_stresses("market", results.scenario)["market"].terms
    for name, shocks in results.stresses.items():
        funding = results.funds.query("stress == @name").groupby("stage")["funding"].mean()
        named = results.defaults.query("stress == @name and cause == 'named'")["shortfall"]
        sentences = [
            f"{in_words(shocks)}.",
            "Those sizes are calibrated to a supervisor's results, so this is no finding."
            * (shocks == ours),
            f"Pension funds' funding is {funding['before']:.0%} before, and "
            f"{funding['after']:.0%} after." * bool(funding.notna().all()),
            "The named firm owes nothing then, so its recovery rate has no effect. Its clients "
            "take back their risk, and must hold capital for it."
            * bool(len(named) and named.max() < 1e-9 and shocks.get("recovery") != 1),
        ]
        tables = [_firm_table(results, name), *_reverse_table(results, name)]
        title = _title(name) if name == "own" else f"The stress {name}"
        yield Section(
            title, " ".join(sentences), _charts(results, name)[: 2 - (name == worst)], tables
        )


def _firm_table(results: StressResults, name: str) -> Table:
    """Return each firm's change in cover and in money. Failed firms come first, by round."""
    failed, firms = results.defaults.query("stress == @name"), results._by_firm(name)
    firms["place"] = failed.groupby("firm")["round" if "round" in failed else "order"].mean()
    firms = firms[firms["cover_before"].notna() | (firms["fails"] > 0)].sort_values(
        "place", kind="stable"
    )
    states = []
    for row in firms.itertuples():
        state, count = ("Fails", row.fails) if row.fails else ("In breach", row.breaches)
        some = f" in {count:.0f} of {row.runs:.0f} runs" * bool(count < row.runs)
        why = f" ({_why(failed[failed['firm'] == row.Index])})" if row.fails else ""
        states.append(Breach(state + some + why) if count else "")
    return Table(
        f"Money is in {real_money(results.scenario)}. A firm's cover counts as 0 where it fails.",
        [
            names("Firm", firms.index),
            numbers("Cover before", firms["cover_before"], "cover"),
            numbers("Cover after", firms["cover"], "cover"),
            numbers("Change in own funds", firms["own_funds"] - firms["own_funds_before"]),
            numbers("Shortfall", failed.groupby("firm")["shortfall"].mean().reindex(firms.index)),
            Cells("State", states, "name"),
        ],
    )


def _why(defaults: pd.DataFrame) -> str:
    """Give the commonest cause of one firm's failures. An earlier release kept no rounds."""
    causes = [
        f"round {row.round}, after {row.caused_by}" if getattr(row, "caused_by", "") else row.cause
        for row in defaults.itertuples()
    ]
    return "most often " * (len(set(causes)) > 1) + mode(causes)


def _reverse_table(results: StressResults, name: str) -> list[Table]:
    rows = (
        results.reverse.query("stress == @name")
        .dropna(subset="multiple")
        .groupby("event", sort=False)
    )
    columns = [
        names("Event", rows.size().index.map(_EVENTS)),
        numbers("Multiple of the stress", rows["multiple"].mean()),
        numbers("Runs in which it can happen", rows.size(), "count"),
        names("First firm, most often", rows["firm"].agg(mode)),
    ]
    caption = "An event that is not listed cannot happen within the shocks' limits."
    return [Table(caption, columns)] * bool(len(rows))
