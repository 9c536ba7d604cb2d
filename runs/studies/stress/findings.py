"""What stresses say, in plain sentences and tables."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.scenario.stresses import named_stresses
from runs.analysis.wording import amount, counted, figure, in_a_list, in_words, percent, signed
from runs.analysis.wording import solvency_cover as cover
from runs.report.tables import Table
from runs.studies.stress.results import StressResults

_EVENTS = {"insurer_breach": "put an insurer in breach", "insurer_default": "make one fail"}
_STATES = {"run_off": "in breach", "defaulted": "fails"}
_MOST_NAMES = 4


def stress_findings(results: StressResults) -> Iterator[str]:
    yield from results._left_out()
    yield from (finding(results, name) for name in results.stresses)
    if (runs := results._runs) > 1:
        yield f"These are means over {runs:,} runs. Each firm's figures are from the first."


def finding(results: StressResults, name: str) -> str:
    """Say what one stress is, and what it does."""
    shocks, ours = results.stresses[name], named_stresses("market", results.scenario)["market"]
    sentences = [
        f"{name}: {in_words(shocks)}.",
        "Those sizes are calibrated to a supervisor's results, so this is no finding."
        * (shocks == ours.terms),
        _survivors(results, name),
        *_casualties(results, name),
        *results._absent(name),
        _funds(results, name),
        *_reversed(results, name),
    ]
    return " ".join(filter(None, sentences))


def _survivors(results: StressResults, name: str) -> str:
    sector, firms = results._sector(name), results._changes(name).query("sector == 'insurers'")
    if sector.empty:
        return "No insurer is left."
    who = "The other insurers'" if (firms["status"] == "defaulted").any() else "Insurers'"
    covers, own_funds = sector.loc[["before", "after"], ["cover", "own_funds"]].T.to_numpy()
    if not sector["cover"].notna().all():
        ends = [amount(each, results.scenario.unit) for each in own_funds]
        return f"{who} own funds {_move(ends[0], ends[1], '')}."
    gap = own_funds[1] - own_funds[0]
    money = f", and they {'gain' if gap > 0 else 'lose'} {amount(abs(gap), results.scenario.unit)}"
    return f"{who} cover {_move(*map(cover, covers))}{money * bool(abs(gap) > 1e-9)}."


def _move(before: str, after: str, singular: str = "s") -> str:
    if before == after:
        return f"stay{singular} at {before}"
    return f"go{'es' * bool(singular)} from {before} to {after}"


def _casualties(results: StressResults, name: str) -> Iterator[str]:
    firms, failed = results._changes(name), results.defaults.query("stress == @name")
    hurt = firms[firms["status"].isin(list(_STATES))]
    if hurt.empty:
        yield "No firm breaches or fails."
    if len(breached := hurt[hurt["status"] == "run_off"]):
        yield f"In breach: {_who(breached, firms, results._runs)}."
    if len(failed):
        short = amount(failed["shortfall"].sum() / results._runs, results.scenario.unit)
        who = _who(hurt[hurt["status"] == "defaulted"], firms, results._runs)
        yield f"In default: {who}, with a shortfall of {short}."
        named = failed.loc[failed["cause"] == "named", "shortfall"]
        if len(named) and named.max() < 1e-9 and results.stresses[name].get("recovery") != 1:
            yield "The named firm owes nothing then, so its recovery rate has no effect."
            yield "Its clients take back their risk, and must hold capital and a margin for it."


def _who(some: pd.DataFrame, firms: pd.DataFrame, runs: int) -> str:
    """Name a few firms of one run, and otherwise count them."""
    groups = []
    for is_insurer, noun in ((True, "insurer"), (False, "other firm")):
        own, everyone = (t[(t["sector"] == "insurers") == is_insurer] for t in (some, firms))
        if runs == 1 and len(own) <= _MOST_NAMES:
            groups += own["firm"].tolist()
        elif len(own) % runs:
            groups.append(f"{len(own) / runs:.1f} {noun}s")
        elif len(own):
            groups.append("all " * (len(own) == len(everyone)) + counted(len(own) // runs, noun))
    return in_a_list(groups)


def _funds(results: StressResults, name: str) -> str:
    funding = results.funds[results.funds["stress"] == name].groupby("stage")["funding"].mean()
    before, after = percent(funding["before"]), percent(funding["after"])
    return f"Pension funds' funding {_move(before, after)}." * (before != after)


def _reversed(results: StressResults, name: str) -> Iterator[str]:
    rows = results._first_run(results.reverse, name).set_index("event")
    given_way = rows.dropna(subset="multiple")
    steps = [
        f"{figure(row.multiple, 2)} times as large to {_EVENTS[str(row.Index)]} ({row.firm})"
        for row in given_way.itertuples()
        if row.Index in _EVENTS
    ]
    if steps:
        yield f"The stress would have to be {', and '.join(steps)}."
    for event, verb in (("breach", "breaches"), ("default", "fails")):
        if event in given_way.index and rows.firm[event] != rows.firm[f"insurer_{event}"]:
            yield f"{rows.firm[event]} {verb} first, at {figure(rows.multiple[event], 2)} times."
    if len(given_way) < len(rows):
        yield f"Nothing {'more ' * bool(len(given_way))}gives way within the shocks' limits."


def cover_table(results: StressResults) -> Table:
    """Return each firm's cover before and after each stress, if it has any to show."""
    rows: dict[str, list[str]] = {}
    for name in results.stresses:
        for row in results._first_run(results._changes(name), name).itertuples():
            after = "fails" if row.status == "defaulted" else cover(row.cover)
            rows.setdefault(row.firm, [row.firm, cover(row.cover_before)]).append(after)
    shown = [row for row in rows.values() if set(row[1:]) != {"n/a"}]
    titles = ["After"] if list(results.stresses) == ["own"] else results.stresses
    return Table(["Cover", "Before", *titles], shown)


def change_table(results: StressResults, name: str, *, only_hurt: bool = False) -> Table:
    """Return each firm's change in points and in money. Failed firms come first, in order."""
    money, rows = partial(amount, unit=results.scenario.unit), []
    failed = results._first_run(results.defaults, name)[["firm", "order", "cause", "shortfall"]]
    firms = results._first_run(results._changes(name), name).merge(failed, "left", "firm")
    for row in firms.sort_values("order", kind="stable").itertuples():
        state, gap = _STATES.get(row.status, ""), 100 * (row.cover - row.cover_before)
        after = [cover(row.cover), f"{gap:+z,.0f}" if math.isfinite(gap) else ""]
        if row.status == "defaulted":
            state, after = f"{state} ({row.cause}), {money(row.shortfall)} short", ["", ""]
        if state or not (only_hurt or math.isnan(gap)):
            own_funds = signed(row.own_funds - row.own_funds_before, money)
            rows.append([row.firm, cover(row.cover_before), *after, own_funds, state])
    return Table(["Firm", "Cover", "After", "Points", "Own funds", ""], rows)
