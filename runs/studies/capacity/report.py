"""The report of a study of capacity."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import OUTCOMES
from abm.scenario.firm_list import list_firms
from runs.analysis.capacity import LIMITS, SHARE, growth_in_words
from runs.analysis.headlines import safety, written
from runs.analysis.statistics import FIGURES
from runs.analysis.wording import amount, counted, in_a_list, is_sure, percent, points
from runs.report.parts import Chart, Report, Section, Table, Tile
from runs.report.tables import (
    MARGINS,
    adding_up,
    estimates,
    measure,
    names,
    real_money,
    with_margins,
)
from runs.studies.capacity import plots
from runs.studies.capacity.growth import COLLATERALS, PARTS, PERIODS
from runs.studies.capacity.markets import CHANNELS, KORTIS_SPREAD, PAPERS_NOTES
from runs.studies.capacity.results import Channels

_GAPS = FIGURES[3:]


def report(study: Channels) -> Report:
    scenario, path, none = study.scenario, study._path("all"), study._path("none")
    capacity, unit, last = study._measure, scenario.unit, path.index[-1]
    ends = [written(capacity, each[capacity].iloc[-1], unit) for each in (path, none)]
    notes = [
        f"of all pensions, or {amount(each['total_capacity'].iloc[-1], unit)}"
        if capacity == SHARE
        else ""
        for each in (path, none)
    ]
    risks = [study._row(market, "default_risk")["mean"] for market in ("all", "none")]
    cost = safety(study._rows("all"), study._rows("none"), scenario.years, "default_risk")
    # What matters is whether capital would have limited the market without the channels.
    scarce = [each.get("scarce", pd.Series(1.0)).mean() for each in (path, none)]
    tiles = [
        Tile(f"{OUTCOMES[capacity].label} in {last}", ends[0], notes[0] or "with every channel"),
        Tile("On profits alone", ends[1], notes[1] or f"in {last}"),
        Tile(
            "Chance that an insurer fails",
            percent(risks[0]),
            f"against {percent(risks[1])} on profits alone",
        ),
    ]
    if capacity == SHARE:
        tiles.append(
            Tile(
                "Years with scarce capital",
                percent(scarce[0]),
                f"against {percent(scarce[1])} on profits alone",
            )
        )
    return Report(
        results=study,
        scenario=scenario,
        question="What makes capacity grow?",
        scope=f"{counted(scenario.runs, 'run')} of {path.index[0]}-{last} for each market",
        answer=[
            f"{growth_in_words(path, unit, scarce[1])}.",
            _leaders(study)
            + (f", and all four sources of capital together {cost}." if any(risks) else "."),
        ],
        tiles=tiles,
        chart=Chart(
            "growth",
            plots.growth,
            "These are means over runs. On profits alone, insurers raise no equity and pass on "
            "no new risk.",
            "paths.csv",
        ),
        table=_channel_table(study),
        depends=list(_depends(study)),
        data="channels.csv",
        sections=partial(_sections, study),
        cautions=list(study._left_out()),
        calibrated=study.calibrated,
        own_code=study.own_code,
        pictures={"capacity.png": partial(plots.growth_figure, study)},
    )


def _helpful(study: Channels) -> list[str]:
    """Return the channels that add significantly on their own, the one that adds most first."""
    rows = {each: study._row(f"only_{each}", study._measure) for each in CHANNELS}
    gains = {each: row["difference"] for each, row in rows.items() if is_sure(row)}
    return sorted((each for each in gains if gains[each] > 0), key=lambda each: -gains[each])


def _leaders(study: Channels) -> str:
    """Name the channel that adds most alone, with any that are not significantly behind it."""
    if not (ranked := _helpful(study)):
        return "No one source of capital adds significantly to it on its own"
    tie = ", in the order of their estimates"  # An earlier release's results lack the pairs.
    if len(study.pairs):
        gaps = study.pairs[study.pairs["against"] == f"only_{ranked[0]}"].set_index("market")
        ranked[1:] = [each for each in ranked[1:] if not is_sure(gaps.loc[f"only_{each}"])]
        tie = ", which these runs cannot tell apart"
    leaders = in_a_list([CHANNELS[each].lower() for each in ranked]) + tie * (len(ranked) > 1)
    return f"Over the years as a whole, most is added by {leaders}"


def _depends(study: Channels) -> Iterator[str]:
    raised = study._rows("all")["mean"].reindex(["capital_raised", "other_capital_raised"])
    ours, theirs = (amount(each, study.scenario.unit) for each in raised)
    sums = f" Here insurers raise {ours}, and reinsurers {theirs}." * bool(
        raised.all() and raised.notna().all()
    )
    yield (
        f"The answer rests on how readily backers put up capital.{sums} What swaps add "
        "also rests on how much of reinsurers' risk their other business offsets."
    )
    if len(study.growth):
        fewer, total = study.growth.set_index("part").loc[["fewer_pensions", "total"], "mean"]
        yield (
            f"Of the change of {points(total)} points in the share, {points(fewer)} come from the "
            "change in the value of all pensions, as they are paid down and as yields move."
        )
    rest = {
        CHANNELS[c].lower(): study._row(f"without_{c}", study._measure) for c in _helpful(study)
    }
    spare = in_a_list([name for name, row in rest.items() if not row["difference_high"] < 0], "or")
    yield (
        f"On top of the others, there is no significant gain from {spare}. " * bool(spare)
        + "The investor who buys notes is a what-if, with unlimited capital." * study.what_if
    )


def _channel_table(study: Channels) -> Table:
    scenario, capacity, outcomes = study.scenario, study._measure, study._outcomes
    alone = pd.concat(outcomes[outcomes["market"] == f"only_{each}"] for each in CHANNELS)
    last = [-study._row(f"without_{each}", capacity)[_GAPS].iloc[[0, 2, 1]] for each in CHANNELS]
    shown = ["volume", "price"] + ["default_risk"] * bool(
        alone.query("outcome == 'default_risk'")["mean"].any()
    )
    labels = dict(CHANNELS)
    labels["swaps"] += " (no reinsurers)" * (not list_firms(scenario).reinsurers)
    heading, style = measure(capacity, scenario, paired=True)
    return Table(
        "What each source adds on its own to a market that has only its profits. Capacity is "
        f"averaged over all the years, and volume is their total in {real_money(scenario)}. “Added "
        "last” is what a source adds to the other three. The sources overlap, so they do not add "
        f"up. {MARGINS}",
        [
            names("Source of capital", labels.values()),
            *estimates(alone, "market", [capacity], scenario, paired=True),
            *with_margins(f"Added last,{heading.rpartition(',')[2]}", last, style),
            *estimates(alone, "market", shown, scenario, paired=True),
        ],
    )


def _sections(study: Channels) -> Iterator[Section]:
    scenario, outcomes = study.scenario, study._outcomes
    if len(study.growth):
        figures = study.growth[FIGURES[:3]].to_numpy(copy=True)
        figures += (adding_up(figures[:-1, 0], 3) - figures[:, 0])[:, None]
        columns = [
            names("Cause", study.growth["part"].map(PARTS)),
            *with_margins("Points", figures, "points"),
        ]
        caption = f"The rise in capacity's share of all pensions, from paired runs. {MARGINS}"
        yield Section("Why the share grew", LIMITS, tables=[Table(caption, columns)])
    caption = "Lines on the bars are 95% intervals."
    effects = {"effects": study._measure} | {
        n.replace("_", "-"): n for n in ("volume", "price", "default_risk")
    }
    shown = ["volume", study._measure, "capital_raised", "other_capital_raised", "default_risk"]
    levels = estimates(
        outcomes, "market", [n for n in shown if n in study._rows("all").index], scenario
    )
    markets = names(
        "Market", (name.replace("_", " ").capitalize() for name in outcomes["market"].unique())
    )
    yield Section(
        "What each source supplies",
        "Every market opens on the same balance sheets and meets the same random draws. A source "
        "is switched for new business only. Insurers' equity includes the entry of new insurers.",
        [
            Chart(file, partial(plots.effects, outcome=name), caption)
            for file, name in effects.items()
        ],
        [Table(f"Means over runs, in {real_money(scenario)}. {MARGINS}", [markets, *levels])],
    )
    yield _notes(study)
    caption = "This is from the first run, and the demand is that with every source of capital."
    yield Section(
        "Supply against demand",
        "Supply is flat up to spare capacity, and then rises as capital runs short. Demand is "
        "what funds offer at each price.",
        [
            Chart(f"curves-{year}", partial(plots.curves_in, year=year), caption, "curves.csv")
            for year in plots.four_years(study)
        ],
    )


def _notes(study: Channels) -> Section:
    scenario, charts = study.scenario, []
    text = "What notes add rests on the spread that investors ask."
    if math.isfinite(study.break_even_spread):
        text += f" A new note pays for itself up to a spread of {study.break_even_spread:.1%}."
    labels, rows = (
        [f"Notes at a spread of {percent(scenario.investors.spread)}"],
        [study._rows("only_notes")],
    )
    if len(study.dear_notes):
        labels.append(f"At {KORTIS_SPREAD:.1%}, as the one real note paid")
        rows.append(study.dear_notes.set_index("outcome"))
    for kind in study.note_kinds["market"].unique():
        labels.append(PAPERS_NOTES[kind])
        rows.append(study._rows(kind))
    summary = pd.concat(rows, keys=labels, names=["case"]).reset_index()
    columns = estimates(summary, "case", [study._measure, "volume"], scenario, paired=True)
    table = Table(f"What notes add on their own. {MARGINS}", [names("Notes", labels), *columns])
    if len(study.note_kinds):
        charts.append(
            Chart(
                "kinds",
                plots.kinds_of_note,
                "These are Biffis and Blake's three kinds of note.",
                "paths.csv",
            )
        )
    for name in COLLATERALS if len(study.note_map) else ():
        caption = (
            f"Each cell is the rise in the informed insurer's net worth after {PERIODS} periods, "
            "in the paper's continuum of schemes, so it has no sampling error."
        )
        plot = partial(plots.note_gains, collateral=name)
        charts.append(Chart(f"notes-{name.replace('_', '-')}", plot, caption, "note-map.csv"))
    if len(study.index_notes):
        charts += [
            Chart(
                "risk-removed",
                plots.risk_removed,
                "An index note pays on the population's mortality.",
                "index-notes.csv",
            ),
            Chart(
                "savings",
                plots.savings,
                "An index note earns only part of the capital relief.",
                "index-notes.csv",
            ),
        ]
    return Section("When securitization matters", text, charts, [table])
