"""The report of a study of capacity."""

from functools import partial
from typing import Any

from runs.analysis.wording import counted
from runs.plots.figures import render
from runs.report.layout import Files, Section, page
from runs.report.tables import real_money
from runs.studies.capacity import plots
from runs.studies.capacity.findings import capacity_findings, index_note_verdict, market_table
from runs.studies.capacity.growth import COLLATERALS, PERIODS
from runs.studies.capacity.results import Channels

_EFFECTS = ("volume", "price", "default_risk")


def report(study: Channels) -> Files:
    scenario = study.scenario
    sections = [
        Section(
            "What each channel supplies",
            "Every market opens on the same balance sheets and meets the same draws. A channel is "
            "switched for new business only, and each keeps its own supplier's capital. Insurers' "
            "equity includes entry. Lines on the bars are 95% intervals. Volume and equity are "
            f"totals, and price and capacity are means over the years, in {real_money(scenario)}.",
            {name.replace("_", "-"): partial(plots.effects, outcome=name) for name in _EFFECTS},
            market_table(study),
        ),
        Section(
            "Supply against demand",
            "Supply is flat up to spare capacity, and then rises as capital runs short. Demand is "
            "what funds offer at each price. These are from the first run, and the demand is that "
            "with all channels.",
            {
                f"curves-{year}": partial(plots.curves_in, year=year)
                for year in plots.four_years(study)
            },
        ),
    ]
    if len(study.note_kinds):
        text = "Biffis and Blake's three ways to securitize, each as the only channel."
        sections.insert(0, Section("Kinds of note", text, {"kinds": plots.kinds_of_note}))
    if len(study.note_map):
        text = (
            f"Each cell is the rise in the informed insurer's net worth after {PERIODS} periods, "
            "if it may sell a pooled tranche. The figures come from the paper's continuum of "
            "schemes, and so have no sampling error. They jump where notes change the period in "
            "which capital stops being scarce."
        )
        maps: dict[str, Any] = {
            f"notes-{c.replace('_', '-')}": partial(plots.note_gains, collateral=c)
            for c in COLLATERALS
        }
        sections.insert(0, Section("When securitization matters", text, maps))
    if len(study.index_notes):
        text = (
            "An index note pays on the population's mortality. It needs no discount for what its "
            "issuer knows, but leaves it the risk of its own schemes, and earns only part of the "
            f"relief. {index_note_verdict(study.index_notes, scenario.unit)}"
        )
        drawn = {"risk-removed": plots.risk_removed, "savings": plots.savings}
        sections.append(Section("Index notes", text, drawn, folded=True))
    episodes = f"{counted(scenario.runs, 'run')} of {counted(scenario.years, 'year')}"
    return page(
        study,
        scenario,
        "What makes capacity grow",
        list(capacity_findings(study)),
        sections,
        lead={"growth": plots.growth, "effects": partial(plots.effects, outcome=study._measure)},
        own_code=study.own_code,
        calibrated=study.calibrated,
        scope=f"{episodes} for each market",
        pictures={
            "overview": lambda: ("", [("capacity.png", render(plots.growth_figure(study), "png"))])
        },
    )
