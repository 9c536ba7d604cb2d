"""The reports of a run and of a sweep."""

from collections.abc import Callable
from functools import partial
from typing import Any

from runs import plots
from runs.outcomes import outcomes
from runs.plots.experiments import MAX_LINES
from runs.plots.figures import both_formats, overview, render, single
from runs.plots.market import Episodes
from runs.plots.style import label
from runs.recipe import Recipe
from runs.report.findings import run_findings, sweep_findings
from runs.report.layout import Files, Section, doubts, page
from runs.report.tables import MAX_ROWS, period_table, real_money, sweep_table
from runs.sweeps.plan import describe
from runs.sweeps.results import SweepResults
from runs.sweeps.statistics import best_chance

_WHAT_IF = (
    " The investors are a what-if: capital markets have so far taken under £1bn of the UK's "
    "longevity risk."
)


def warm_up() -> None:
    """Load what the first figure would, so that each forked worker need not."""
    both_formats("", single(lambda ax: label(ax, "0", "0")))


def run_report(results: Episodes, own_code: list[str], recipe: Recipe) -> Files:
    scenario, sets = results.scenario, recipe.sets
    with recipe.unpacked() as with_inputs:
        cautions = doubts([with_inputs])
    worst = (
        outcomes(results.years)
        .sort_values(["defaults", "breaches"], ascending=False, kind="stable")["run"]
        .iloc[0]
    )
    several = scenario.runs > 1
    sections = [
        Section(
            "Capacity",
            "Capacity is the liability that insurers could take on at their lowest price, "
            "out of the capital that they hold above their target cover."
            + " Lines are medians over runs, and bands hold half and nine tenths of them."
            * several,
            {"capacity": plots.capacity, "net-worth": plots.net_worth},
        ),
        Section(
            "Volume and price",
            "Unmet demand is what funds offered at the price and no insurer could take. The table "
            f"has yearly means, in {real_money(scenario)}.",
            {"volume": plots.volume, "price": plots.price_parts},
            period_table(results),
        ),
        Section(
            "Where the risk goes",
            "Funds shed longevity risk by buyouts and swaps. Insurers pass it to reinsurers by "
            "swaps and to investors by notes, and reinsurers pass some on to investors." + _WHAT_IF,
            {"flows": plots.flows, "risk-holders": plots.risk_holders},
        ),
        Section(
            "Solvency",
            "A firm whose cover falls below 100% is in run-off, and buys nothing until it "
            "recovers. One whose assets fall below its best estimate defaults."
            + f" This is run {worst}, which had the most defaults and breaches."
            * several,
            {"solvency": partial(plots.solvency, run=worst)},
        ),
    ]
    if results.years["swap_volume"].any():
        sections[2].plots |= {"transfers": plots.transfers, "loadings": plots.loadings}
    if results.years["retroceded"].any():
        sections[2].plots |= {"contract-forms": plots.contract_forms}
    if "cover" in results.years:
        sections[1:1] = [_what_moved_capacity(several), _what_drives_demand()]
    title = "The longevity risk market"
    findings, calibrated = list(run_findings(results)), sets.keys if sets else ()
    return page(
        results,
        scenario,
        title,
        findings,
        sections,
        own_code=own_code,
        calibrated=calibrated,
        cautions=cautions,
        pictures={"overview": lambda: ("", [("capacity.png", render(overview(results), "png"))])},
    )


def _what_moved_capacity(several: bool) -> Section:
    return Section(
        "What moved capacity",
        "Insurers earn a margin, and their books release capital as they run off. New business "
        "takes capital, and swaps and notes give part of it back. Shareholders add equity when "
        "cover is low, and take what lies above its range. The rest comes from yields, the "
        "requirement, and the terms on which new business is reinsured. Cover is own funds over "
        "solvency capital." + " The bars are means over runs." * several,
        {"capacity-parts": plots.capacity_parts, "cover": plots.cover},
    )


def _what_drives_demand() -> Section:
    return Section(
        "What drives demand",
        "A higher yield shrinks liabilities, and lifts the funding of funds that have not hedged. "
        "A closed scheme that can pay for a buyout sells itself, and one that cannot may insure a "
        "part, by a buy-in. The schemes are a closed stock, so demand falls as they sell.",
        {
            "real-yield": plots.real_yield,
            "funding": plots.funding,
            "demand": plots.demand,
            "premium": plots.premium,
        },
    )


def sweep_report(results: SweepResults) -> Files:
    def drawn(*names: str, paired: bool = False) -> dict[str, Callable[..., Any]]:
        return {
            name.replace("_", "-") + "-paired" * paired: partial(
                plots.outcome, name=name, paired=paired
            )
            for name in names
        }

    chance = best_chance(results.summary)
    main = ("volume", "price", "capacity", chance, "members_loss", "unmet_demand")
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
            "Means over runs, with 95% intervals. Volumes and losses are totals over an episode. "
            f"Money is in {real_money(results.scenario)}.{cut}"
            + _WHAT_IF
            * bool(results.years[["securitized", "retroceded"]].any(axis=None)),
            drawn(*main),
            sweep_table(results),
        ),
        Section(
            "Against the baseline",
            f"Each run is set against the same run at {baseline}, with the same funds, deaths and "
            "returns. So these intervals are the ones by which to compare settings.",
            drawn("volume", "price", "capacity", chance, paired=True),
            sweep_table(results, paired=True),
        ),
        Section(
            "Who gains",
            "The informed's rent is what they charge above the markup on their true valuations. "
            "Funds' surplus is what buyouts are worth to them, less the price.",
            drawn("informed_rent", "funds_surplus", "concentration", "breaches"),
        ),
    ]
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
        cautions=doubts(results.scenario.replace({"mortality.file": file}) for file in files),
        calibrated=results.sets.keys if results.sets else (),
    )
