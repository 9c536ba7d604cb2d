"""What stresses say, in plain sentences and tables."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import mode

import pandas as pd

from abm.scenario.stresses import named_stresses
from runs.analysis.headlines import who_loses
from runs.analysis.wording import amount, counted, figure, in_a_list, in_words, percent, signed
from runs.analysis.wording import solvency_cover as cover
from runs.report.tables import Table
from runs.studies.stress.results import StressResults

_EVENTS = {"insurer_breach": "put an insurer in breach", "insurer_default": "make one fail"}
_MOST_NAMES = 4


def stress_findings(results: StressResults) -> Iterator[str]:
    yield from results._left_out()
    yield from (finding(results, name) for name in results.stresses)
    if results.defaults["shortfall"].any():
        yield who_loses(results.scenario)
    if (runs := results._runs) > 1:
        yield f"These are means over {runs:,} runs. A firm's cover counts as 0 where it fails."


def finding(results: StressResults, name: str) -> str:
    """Say what one stress is, and what it does."""
    shocks, ours = results.stresses[name], named_stresses("market", results.scenario)["market"]
    sentences = [
        f"{name}: {in_words(shocks)}.",
        "Those sizes are calibrated to a supervisor's results, so this is no finding."
        * (shocks == ours.terms),
        _insurers(results, name),
        *_casualties(results, name),
        *results._absent(name),
        _funds(results, name),
        *_reversed(results, name),
    ]
    return " ".join(filter(None, sentences))


def _insurers(results: StressResults, name: str) -> str:
    if (sector := results._sector(name)).empty:
        return "No insurer is left."
    covers, own_funds = sector.loc[["before", "after"], ["cover", "own_funds"]].T.to_numpy()
    if not sector["cover"].notna().all():
        ends = [amount(each, results.scenario.unit) for each in own_funds]
        return f"Insurers' own funds {_move(ends[0], ends[1], '')}."
    gap = own_funds[1] - own_funds[0]
    money = f", and they {'gain' if gap > 0 else 'lose'} {amount(abs(gap), results.scenario.unit)}"
    overall = f"{_move(*map(cover, covers))}{money * bool(abs(gap) > 1e-9)}."
    stages = sector.index.tolist()
    if stages[1] != "credit_loss" or cover(first := sector["cover"].iloc[1]) == cover(covers[1]):
        return f"Insurers' cover {overall}"
    # The credit loss is the event itself. What follows it rests on further assumptions.
    rows = results._firms.query("stress == @name and sector == 'insurers' and stage == @stages[1]")
    breaches = (rows["cover"] < 1).sum() / results._runs
    return (
        f"The credit loss alone takes insurers' cover from {cover(covers[0])} to {cover(first)}, "
        f"which leaves {breaches:.3g} of {len(rows) / results._runs:.3g} insurers in breach. With "
        f"the other shocks and any failures that follow, it {overall}"
    )


def _move(before: str, after: str, singular: str = "s") -> str:
    if before == after:
        return f"stay{singular} at {before}"
    return f"go{'es' * bool(singular)} from {before} to {after}"


def _casualties(results: StressResults, name: str) -> Iterator[str]:
    firms, failed = results._changes(name), results.defaults.query("stress == @name")
    hurt = firms[firms["status"].isin(["run_off", "defaulted"])]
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
    rows, runs = results.reverse.query("stress == @name"), results._runs
    found = dict(list(rows.dropna(subset="multiple").groupby("event", sort=False)))

    def multiple(event: str) -> str:
        some = f" in the {len(found[event])} of {runs} runs where it can" * (
            len(found[event]) < runs
        )
        return f"{figure(found[event]['multiple'].mean(), 2)} times as large{some}"

    def first(event: str) -> str:
        names = found[event]["firm"] if event in found else pd.Series([""])
        return ("most often " * (names.nunique() > 1)) + names.mode()[0]

    steps = [f"{multiple(e)} to {what} ({first(e)})" for e, what in _EVENTS.items() if e in found]
    if steps:
        yield f"The stress would have to be {', and '.join(steps)}."
    for event, verb in (("breach", "breach"), ("default", "fail")):
        if event in found and first(event) != first(f"insurer_{event}"):
            yield f"The first firm to {verb} is {first(event)}, when it is {multiple(event)}."
    if len(found) < rows["event"].nunique():
        yield f"Nothing {'more ' * bool(found)}gives way within the shocks' limits."


def cover_table(results: StressResults) -> Table:
    """Return each firm's cover before and after each stress, if it has any to show."""
    rows: dict[str, list[str]] = {}
    for name in results.stresses:
        for firm, row in results._by_firm(name).iterrows():
            after = _in_runs("fails", row["fails"], row["runs"]) or cover(row["cover"])
            rows.setdefault(firm, [firm, cover(row["cover_before"])]).append(after)
    shown = [row for row in rows.values() if set(row[1:]) != {"n/a"}]
    titles = ["After"] if list(results.stresses) == ["own"] else results.stresses
    return Table(["Cover", "Before", *titles], shown)


def _in_runs(what: str, count: float, runs: float) -> str:
    return (what + f" in {count:.0f} of {runs:.0f} runs" * bool(count < runs)) * bool(count)


def change_table(results: StressResults, name: str, *, only_hurt: bool = False) -> Table:
    """Return each firm's change in points and in money. Failed firms come first, by round."""
    money, rows = partial(amount, unit=results.scenario.unit), []
    failed, firms = results.defaults.query("stress == @name"), results._by_firm(name)
    firms["place"] = failed.groupby("firm")["round" if "round" in failed else "order"].mean()
    for row in firms.sort_values("place", kind="stable").itertuples():
        state, gap = _in_runs("in breach", row.breaches, row.runs), row.cover - row.cover_before
        after = [cover(row.cover), f"{100 * gap:+z,.0f}" if math.isfinite(gap) else ""]
        if len(own := failed[failed["firm"] == row.Index]):
            fails = _in_runs("fails", row.fails, row.runs)
            state = f"{fails} ({_why(own)}), {money(own['shortfall'].mean())} short"
            after = after if row.fails < row.runs else ["", ""]
        if state or not (only_hurt or math.isnan(gap)):
            own_funds = signed(row.own_funds - row.own_funds_before, money)
            rows.append([row.Index, cover(row.cover_before), *after, own_funds, state])
    return Table(["Firm", "Cover", "After", "Points", "Own funds", ""], rows)


def _why(defaults: pd.DataFrame) -> str:
    """Give the commonest cause of one firm's failures. An earlier release kept no rounds."""
    causes = [
        f"round {row.round}, after {row.caused_by}" if getattr(row, "caused_by", "") else row.cause
        for row in defaults.itertuples()
    ]
    return "most often " * (len(set(causes)) > 1) + mode(causes)
