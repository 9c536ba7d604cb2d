"""The report of a run."""

from functools import partial

from abm.outcomes import outcomes
from abm.scenario import Scenario
from runs import plots
from runs.analysis.capacity import LIMITS, MEANING
from runs.plots.competition import Tendered
from runs.plots.figures import both_formats, overview, render, single
from runs.plots.picture.layout import Picture
from runs.plots.picture.story import Story
from runs.plots.picture.svg import frames
from runs.plots.style import label
from runs.plots.yearly import can_draw
from runs.report.competition import competition_sections
from runs.report.findings import has_a_spread, run_findings
from runs.report.layout import Files, Section, mortality_warnings, page
from runs.report.tables import period_table, real_money
from runs.running.setup import EpisodeSetup

WHAT_IF = (
    " The investors are hypothetical: capital markets have so far taken very little longevity risk."
)


def warm_up() -> None:
    """Draw a small figure, so that forked workers inherit what Matplotlib loads on first use."""
    both_formats("", single(lambda ax: label(ax, "0", "0")))


def run_report(results: Tendered, own_code: list[str], setup: EpisodeSetup) -> Files:
    scenario, sets = results.scenario, setup.sets
    with setup.unpacked() as with_inputs:
        cautions = mortality_warnings([with_inputs])
    worst = (
        outcomes(results.years)
        .sort_values(["defaults", "breaches"], ascending=False, kind="stable")["run"]
        .iloc[0]
    )
    several, swaps, largest = scenario.runs > 1, {}, {}
    if results.years["swap_volume"].any():
        swaps = {"transfers": plots.transfers, "loadings": plots.loadings}
    if len(firms := results.firms.query("run == @worst and kind in ('informed', 'uninformed')")):
        name = firms.groupby("firm")["assets"].max().idxmax()
        largest = {"own-funds": partial(plots.own_funds, firm=name, run=worst)}
    sections = [
        Section(
            "Capacity",
            f"{MEANING} {LIMITS} Spare capacity is what the capital above insurers' target cover "
            "could carry at once. Yearly capacity is a rough figure for what they could write each "
            "year, which no rule of the model uses."
            + " Lines are medians over runs, and bands hold half and nine tenths of them."
            * several,
            {"capacity-growth": plots.capacity_growth, "capacity": plots.capacity}
            | (
                {"yearly-capacity": plots.yearly_capacity}
                if "yearly_capacity" in results.years
                else {"net-worth": plots.net_worth}
            ),
        ),
        _what_moved_capacity(several),
        _what_drives_demand(),
        Section(
            "Volume and price",
            "Unmet demand is what funds offered at the price and no insurer could take. The table "
            f"has yearly means, in {real_money(scenario)}, and the median cover.",
            {"volume": plots.volume, "price": plots.price_parts},
            period_table(results),
        ),
        *[_the_credit_cycle()] * has_a_spread(results),
        *competition_sections(results),
        *[_what_pensions_cost(scenario)] * (scenario.liabilities == "actuarial"),
        Section(
            "Where the risk goes",
            "Funds shed longevity risk by buyouts and swaps. Insurers pass it to reinsurers by "
            "swaps and funded reinsurance, and to investors by notes. Reinsurers pass some on."
            + WHAT_IF,
            {"exposures": plots.exposures, "risk-holders": plots.risk_holders} | swaps,
        ),
        Section(
            "Solvency",
            "A firm whose cover falls below 100% is in run-off, and buys nothing until it "
            "recovers. One whose assets fall below its best estimate defaults."
            + (
                f" This is run {worst}, which had the most defaults and breaches."
                if several
                else ""
            ),
            {"solvency": partial(plots.solvency, run=worst), **largest},
        ),
    ]
    for section in sections:
        section.plots = {n: plot for n, plot in section.plots.items() if can_draw(plot, results)}
    title = "The longevity risk market"
    findings, calibrated = list(run_findings(results)), sets.keys if sets else ()
    return page(
        results,
        scenario,
        title,
        findings,
        [section for section in sections if section.plots or section.table],
        own_code=own_code,
        calibrated=calibrated,
        cautions=cautions,
        frames=lambda: frames(Picture(Story(results))),
        pictures={"overview": lambda: ("", [("capacity.png", render(overview(results), "png"))])},
    )


def _what_moved_capacity(several: bool) -> Section:
    return Section(
        "What moved spare capacity",
        "Insurers earn a margin, and their books release capital as they are paid down. New "
        "business takes capital, and swaps and notes give part of it back. Shareholders add equity "
        "when cover is low, and take what lies above its range. The rest comes from shocks, "
        "yields, spreads, the requirement, and the terms on which new business is reinsured. Cover "
        "is own funds over solvency capital."
        + (" The bars are means over runs." if several else ""),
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


def _the_credit_cycle() -> Section:
    return Section(
        "The credit cycle",
        "Insurers discount pensions at the yield plus a spread, and hold assets that match. Funds "
        "hold gilts, so a wider spread makes a buyout cheaper for them. The matching adjustment is "
        "what the spread takes off insurers' liabilities. A crisis widens the spread, and brings "
        "downgrades that raise solvency capital for some years.",
        {"spread": plots.spread, "matching": plots.matching},
    )


def _what_pensions_cost(scenario: Scenario) -> Section:
    return Section(
        "What pensions cost",
        f"{_increases(scenario)} Each year's deaths revise how long members are expected to live, "
        "and with that every reserve, swap and note.",
        {"life-expectancy": plots.life_expectancy},
    )


def _increases(scenario: Scenario) -> str:
    floor, cap = scenario.funds.increase_floor, scenario.funds.increase_cap
    if floor == cap:
        rule = f"rise by {100 * cap:g}% a year" if cap else "are fixed in money"
        return f"Pensions {rule}, so inflation wears down the real amounts that are shown."
    limits = [f"at least {100 * floor:g}%"] * (floor > -1) + [f"at most {100 * cap:g}%"] * (cap < 1)
    within = f", by {' and '.join(limits)} a year" if limits else ""
    return f"Pensions rise with prices{within}."
