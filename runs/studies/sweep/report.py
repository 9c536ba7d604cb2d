"""The report of a sweep."""

from collections.abc import Iterator
from functools import partial

from abm.outcomes import about
from abm.scenario import KEYS
from runs import plots
from runs.analysis.capacity import leading_capacity
from runs.analysis.headlines import failure_within
from runs.analysis.statistics import best_chance, runs_to_confirm
from runs.analysis.wording import counted, describe, in_a_list, show
from runs.plots.experiments import MAX_LINES
from runs.report.contrast import Contrast
from runs.report.layout import mortality_warnings
from runs.report.parts import Chart, Report, Section, Table, Tile
from runs.report.tables import MAX_ROWS, names, numbers
from runs.studies.sweep.results import SweepResults


def contrast_of(results: SweepResults) -> Contrast:
    places = results.summary["setting"].unique()[:MAX_ROWS]
    labels = [
        names(key, (show(results.settings[at][key]) for at in places)) for key in results.keys
    ]
    summary = results.summary[results.summary["setting"].isin(places)]
    return Contrast(summary, "setting", labels, results.keys, results.scenario)


def report(results: SweepResults) -> Report:
    scenario, settings, contrast = results.scenario, results.settings, contrast_of(results)
    base = settings[results.baseline]

    def changes(place: int) -> dict[str, object]:
        return {key: value for key, value in settings[place].items() if value != base[key]}

    # The setting is picked by its place. Picking by results would rank what chance has ordered.
    places = [at for at in contrast.summary["setting"].unique() if changes(at)]
    shown = max(
        places,
        default=results.baseline,
        key=lambda at: (-len(changes(at)), results.keys[0] in changes(at), at),
    )
    before, after = describe({key: base[key] for key in changes(shown)}), describe(changes(shown))
    move = f"Moving from {before:.90} to {after:.90}"
    meanings = [f"{key}: {KEYS[key].meaning}." for key in results.keys[:2] if key in KEYS]
    files = {each.get("mortality.file", scenario.mortality.file) for each in settings}
    return Report(
        results=results,
        scenario=scenario,
        question=f"What does changing {in_a_list(results.keys)} do?",
        scope=f"{counted(len(settings), 'setting')}, each with {counted(scenario.runs, 'run')} of "
        + counted(scenario.years, "year"),
        answer=contrast.answer(move, shown, results.baseline, scenario.years)
        if places
        else ["Only one setting has results, so there is nothing to compare it with."],
        tiles=[*_lowest_safe_eta(results), *contrast.tiles(shown, results.baseline)][:4],
        chart=_chart(contrast.leading[0], results),
        table=contrast.table(paired=contrast.is_comparable),
        depends=[
            f"The baseline is {describe(base):.120}. Each run is paired with the same run there, "
            "so differences are far surer than the means in the chart.",
            " ".join(meanings)
            + " Each η opens with the assets that it needs. To move the same firms to a new η, use "
            "longevity policy." * ("eta" in results.keys),
            contrast.caveat,
        ],
        data="summary.csv",
        sections=partial(_sections, results, contrast),
        cautions=[
            *results._left_out(),
            *mortality_warnings(scenario.replace({"mortality.file": file}) for file in files),
        ],
        varied=results.keys,
        calibrated=results.sets.keys if results.sets else (),
        own_code=results.own_code,
    )


def _lowest_safe_eta(results: SweepResults) -> Iterator[Tile]:
    """Yield the point of the frontier at which the other keys are as in the baseline."""
    if results.has_frontier:
        others = {
            key: value for key, value in results.settings[results.baseline].items() if key != "eta"
        }
        for row in results.frontier().to_dict("records"):
            if all(show(row[key]) == show(value) for key, value in others.items()):
                note = f"for a chance of a failure under {100 * results.tolerance:g}%"
                yield Tile("Lowest safe η tried", f"{row['eta']:g}".replace("nan", "none"), note)


def _chart(name: str, results: SweepResults, *, paired: bool = False) -> Chart:
    file = name.replace("_", "-") if name.isidentifier() else "outcome"
    for number, firm in enumerate(results.scenario.insurers.add, 1):
        if name in (f"share_of_{firm.name}", f"return_of_{firm.name}"):
            file = f"added-{number}-{name.partition('_')[0]}"
    what = "the difference from the baseline" if paired else "the mean over runs"
    caption = f"{about(name).doc or about(name).label}. This is {what}, with its 95% interval."
    return Chart(
        file + "-paired" * paired, partial(plots.outcome, name=name, paired=paired), caption
    )


def _sections(results: SweepResults, contrast: Contrast) -> Iterator[Section]:
    summary, has = results.summary, set(results.summary["outcome"])

    def charts(*outcomes: str, paired: bool = False) -> list[Chart]:
        shown = has - {"" if paired else contrast.leading[0]}
        return [_chart(each, results, paired=paired) for each in outcomes if each in shown]

    main = "volume", "price", leading_capacity(summary), best_chance(summary), "yearly_capacity"
    yield Section(
        "Means and differences",
        f"Charts show at most {MAX_LINES} lines, and tables at most {MAX_ROWS} settings. The file "
        "summary.csv has all the settings.",
        charts(*main, paired=True),
        [contrast.table(paired=not contrast.is_comparable)],
    )
    if results.has_frontier:
        yield _frontier(results)
    if contrast.has_gains:
        section = contrast.who_gains()
        section.charts = charts(
            "funds_gain", "shareholders_gain", "sponsor_loss", "total_gain", paired=True
        )
        yield section
    added = [f"{m}_of_{f.name}" for f in results.scenario.insurers.add for m in ("share", "return")]
    loss = "default_loss" if "default_loss" in has else "members_loss"
    workings = "unmet_demand", "informed_rent", "funds_surplus", "concentration", "breaches"
    yield Section("Other outcomes", "", charts(*added, *main, loss, *workings))


def _frontier(results: SweepResults) -> Section:
    rows, scenario, goal = results.frontier().head(MAX_ROWS), results.scenario, results.tolerance
    others = [names(key, map(show, rows[key])) for key in results.keys if key != "eta"]
    headings = {"eta": "Lowest η", "eta_low": "from", "eta_high": "to"}
    table = Table(
        "The range allows for sampling error. A cell is empty where no η that was tried will do.",
        [*others, *(numbers(heading, rows[name], "price") for name, heading in headings.items())],
    )
    text = (
        f"The table has the lowest η tried that keeps {failure_within(scenario.years)} "
        f"under {100 * goal:g}%."
    )
    if best_chance(results.summary) == "any_default" and scenario.runs < runs_to_confirm(goal):
        text += (
            f" It takes at least {runs_to_confirm(goal):,} runs of each setting to confirm that."
        )
    chart = Chart("frontier", plots.frontier, "Each point is one η. Up and to the left is better.")
    return Section("The frontier", text, [chart], [table])
