"""What stresses say, in plain sentences and tables."""

from collections.abc import Iterator

from runs.analysis.outcomes import sectors
from runs.analysis.wording import amount, counted, describe, figure, percent, solvency_cover
from runs.report.tables import Table
from runs.studies.stress.results import StressResults

_EVENTS = {
    "breach": "the first firm breaches",
    "default": "the first defaults",
    "insurer_breach": "the first insurer breaches",
    "insurer_default": "the first insurer defaults",
}


def stress_findings(results: StressResults) -> Iterator[str]:
    yield from results._left_out()
    for name in results.stresses:
        sentences = [_outcome(results, name), *results._absent(name), _reversed(results, name)]
        yield " ".join(filter(None, sentences))
    if (runs := results._runs) > 1:
        yield f"These are means over {runs:,} runs. Each firm's figures are from the first."


def _outcome(results: StressResults, name: str) -> str:
    sector, runs = results._sector(name), results._runs
    rows = results.firms[(results.firms["stress"] == name) & (results.firms["stage"] == "after")]
    text = f"Under {name} ({describe(results.stresses[name]) or 'no shock'}),"
    if sector.empty:
        text += " no insurer is left to stress."
    else:
        before, after = sector.loc["before"], sector.loc["after"]
        own_funds = (amount(each["own_funds"], results.scenario.unit) for each in (before, after))
        covers = " to ".join(solvency_cover(each["cover"]) for each in (before, after))
        text += (
            f" insurers' cover goes from {covers}, and their own funds from "
            if sector["cover"].notna().all()
            else " insurers, who need no capital, see their own funds go from "
        )
        text += f"{' to '.join(own_funds)}."
    is_insurer = sectors(rows) == "insurers"
    for status, verb in (("run_off", "Below the requirement"), ("defaulted", "In default")):
        counts = [
            ((rows["status"] == status) & kind).sum() / runs for kind in (is_insurer, ~is_insurer)
        ]
        who = [
            _count(n, noun) for n, noun in zip(counts, ("insurer", "other firm"), strict=True) if n
        ]
        text += f" {verb}: {' and '.join(who) or 'none'}."
    funding = results.funds[results.funds["stress"] == name].groupby("stage")["funding"].mean()
    if percent(funding["before"]) != percent(funding["after"]) and funding.notna().all():
        levels = " to ".join(percent(funding[stage]) for stage in ("before", "after"))
        text += f" Pension funds' funding goes from {levels}."
    return text


def _count(mean: float, noun: str) -> str:
    return counted(int(mean), noun) if float(mean).is_integer() else f"{mean:.1f} {noun}s"


def _reversed(results: StressResults, name: str) -> str:
    rows = results._first_run(results.reverse, name)
    events = [
        f"{_EVENTS[row.event]} at {figure(row.multiple)} times it ({row.firm})"
        for row in rows.dropna(subset="multiple").itertuples()
    ]
    if len(events) < len(rows):
        events.append(f"nothing {'more ' * bool(events)}gives way within the shocks' limits")
    return f"In reverse, {'; '.join(events)}." if events else ""


def cover_table(results: StressResults) -> Table:
    rows: dict[str, list[str]] = {}
    for name in results.stresses:
        firms = results._first_run(results.firms, name)
        for row in firms[firms["stage"] == "before"].itertuples():
            rows.setdefault(row.firm, [row.firm, solvency_cover(row.cover)])
        for row in firms[firms["stage"] == "after"].itertuples():
            rows[row.firm].append(
                "default" if row.status == "defaulted" else solvency_cover(row.cover)
            )
    return Table(["Cover", "Before", *results.stresses], list(rows.values()))


def failure_table(results: StressResults, name: str) -> Table | None:
    rows = [
        [f"{row.order}. {row.firm}", row.cause, amount(row.shortfall, results.scenario.unit)]
        for row in results._first_run(results.defaults, name).itertuples()
    ]
    return Table(["In order of failure", "Cause", "Shortfall"], rows) if rows else None
