"""The report of a sweep."""

from collections.abc import Callable
from functools import partial
from typing import Any

from runs import plots
from runs.analysis.capacity import leading_capacity
from runs.analysis.statistics import best_chance
from runs.analysis.wording import describe
from runs.plots.experiments import MAX_LINES
from runs.report.layout import Files, Section, mortality_warnings, page
from runs.report.run_report import WHAT_IF
from runs.report.tables import GAINS, MAX_ROWS, has_gains, real_money, sweep_table, who_gains
from runs.studies.sweep.findings import sweep_findings
from runs.studies.sweep.results import SweepResults


def report(results: SweepResults) -> Files:
    def drawn(*names: str, paired: bool = False) -> dict[str, Callable[..., Any]]:
        return {
            name.replace("_", "-") + ("-paired" if paired else ""): partial(
                plots.outcome, name=name, paired=paired
            )
            for name in names
        }

    chance, capacity = best_chance(results.summary), leading_capacity(results.summary)
    loss = "default_loss" if has_gains(results.summary) else "members_loss"
    main = ("volume", "price", capacity, chance, loss, "unmet_demand")
    yearly = {"yearly_capacity"} & set(results.summary["outcome"])
    baseline, cut = describe(results.settings[results.baseline]), ""
    if len(results.settings) > MAX_LINES * len(
        {str(s.get("eta", s[results.keys[0]])) for s in results.settings}
    ):
        cut = f" Plots show the first {MAX_LINES} lines."
    if len(results.settings) > MAX_ROWS:
        cut += f" Tables show the first {MAX_ROWS} settings; summary.csv has all."
    sections = [
        Section(
            "Outcomes",
            "Means over runs, with 95% intervals. Volumes and losses are totals over a run. "
            f"Money is in {real_money(results.scenario)}.{cut}"
            + (
                WHAT_IF
                if results._years.frame(["securitized", "retroceded"]).any(axis=None)
                else ""
            ),
            drawn(*main),
            sweep_table(results.summary, results.settings, results.baseline),
        ),
        Section(
            "Against the baseline",
            f"Each run is set against the same run at {baseline}, with the same funds, deaths and "
            "returns. So these intervals are the ones by which to compare settings.",
            drawn("volume", "price", capacity, chance, paired=True),
            sweep_table(results.summary, results.settings, results.baseline, paired=True),
        ),
        Section(
            "The market's workings",
            "Informed insurers' rent is their extra profit from knowing which schemes are cheap. "
            "Funds' surplus is what buyouts are worth to them, less the price.",
            drawn("informed_rent", "funds_surplus", "concentration", "breaches")
            | drawn(*yearly)
            | drawn(*yearly, paired=True),
        ),
    ]
    if has_gains(results.summary, results.keys):
        gains = drawn("funds_gain", "shareholders_gain", "sponsor_loss", "total_gain", paired=True)
        table = sweep_table(
            results.summary, results.settings, results.baseline, paired=True, shown=GAINS
        )
        sections.insert(
            2, Section("Who gains, against the baseline", who_gains(results.scenario), gains, table)
        )
    for number, firm in enumerate(results.scenario.insurers.add, 1):
        if (results.summary["outcome"] == f"share_of_{firm.name}").any():
            sections[2 * number : 2 * number] = _added_insurer(results, firm.name, number)
    if results.has_frontier:
        text = "Each point is one η, with its 95% intervals. Up and to the left is better."
        sections.insert(0, Section("The frontier", text, {"frontier": plots.frontier}))
    title = f"An experiment on {' and '.join(results.keys)}"
    findings = list(sweep_findings(results))
    files = {
        each.get("mortality.file", results.scenario.mortality.file) for each in results.settings
    }
    return page(
        results,
        results.scenario,
        title,
        findings,
        sections,
        own_code=results.own_code,
        varied=results.keys,
        cautions=mortality_warnings(
            results.scenario.replace({"mortality.file": file}) for file in files
        ),
        calibrated=results.sets.keys if results.sets else (),
    )


def _added_insurer(results: SweepResults, firm: str, number: int) -> list[Section]:
    names = {measure: f"{measure}_of_{firm}" for measure in ("share", "return")}
    shown = list(names.values())
    table = partial(sweep_table, results.summary, results.settings, results.baseline, shown=shown)
    return [
        Section(
            firm,
            "Its share of the volume, and its shareholders' real return in a year.",
            {f"added-{number}-{m}": partial(plots.outcome, name=name) for m, name in names.items()},
            table(),
        ),
        Section(f"{firm}, against the baseline", "These are in points.", table=table(paired=True)),
    ]
