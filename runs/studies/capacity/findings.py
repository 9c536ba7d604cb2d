"""What a study of capacity says, in plain sentences."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import OUTCOMES
from abm.scenario.firm_list import list_firms
from runs.analysis.capacity import LIMITS, MEANING, SHARE, growth_in_words
from runs.analysis.headlines import Wording
from runs.analysis.statistics import FIGURES, is_counted
from runs.analysis.wording import (
    amount,
    change,
    figure,
    in_a_list,
    is_sure,
    percent,
    points,
    price,
    with_interval,
    writer,
)
from runs.report.tables import Table, real_money
from runs.studies.capacity.growth import COLLATERALS, PARTS, PERIODS
from runs.studies.capacity.markets import CHANNELS, KORTIS_SPREAD, PAPERS_NOTES
from runs.studies.capacity.results import Channels


def capacity_findings(study: Channels) -> Iterator[str | Table]:
    """Yield the answer in two sentences, a table of the channels, and what notes rest on."""
    yield from study._left_out()
    yield " ".join(_growth(study))
    yield " ".join(_leaders(study))
    yield _channel_table(study)
    yield (
        f"The table has changes over all the years, in {real_money(study.scenario)}, with 95% "
        "intervals. Its first two columns give what a channel adds alone, and last of all. "
        f"The answer rests most on how readily backers put up capital{_equity(study)}."
    )
    if len(study.growth):
        parts = study.growth.set_index("part").set_axis(FIGURES[3:], axis=1).iterrows()
        yield Table(
            ["Why its share grew", "Points"],
            [[PARTS[n], with_interval(r, points)] for n, r in parts],
        )
        yield f"{MEANING} {LIMITS}"
    yield _the_papers_notes(study) if len(study.note_kinds) else _what_notes_rest_on(study)


def _growth(study: Channels) -> Iterator[str]:
    scenario, path, none = study.scenario, study._path("all"), study._path("none")
    money, words = partial(amount, unit=scenario.unit), Wording(scenario.unit, scenario.years)
    alone = money((end := none.iloc[-1])[study._measure])
    if study._measure == SHARE:
        alone = f"{percent(end[SHARE])}, or {money(end['total_capacity'])}"
    # What matters here is whether capital would have limited the market without the channels.
    without, with_all = (each.get("scarce", pd.Series(1.0)).mean() for each in (none, path))
    yield growth_in_words(path, scenario.unit, without)
    yield f"Without new equity or risk transfer, it would end at {alone}."
    if _sees_defaults(study, "all"):
        yield f"Those channels would {words.safety(study._rows('all'), study._rows('none'))}."
    if study._measure == SHARE:
        yield (
            f"A shortage of capital limits the market in {percent(without)} of years without them, "
            f"and in {percent(with_all)} with them."
        )


def _sees_defaults(study: Channels, market: str) -> bool:
    return any(study._row(each, "default_risk")["mean"] for each in (market, "none"))


def _equity(study: Channels) -> str:
    raised = study._rows("all")["mean"].reindex(["capital_raised", "other_capital_raised"])
    ours, theirs = (amount(each, study.scenario.unit) for each in raised)
    text = f": with every channel, insurers raise {ours} and reinsurers {theirs}"
    return text * bool(raised.notna().all())


def _leaders(study: Channels) -> Iterator[str]:
    """Name the channel that adds most alone, any not significantly behind, and any not needed."""
    measure, unit = study._measure, study.scenario.unit
    what = OUTCOMES[measure].label.lower()
    rows = {each: study._row(f"only_{each}", measure) for each in CHANNELS}
    gains = {each: row["difference"] for each, row in rows.items() if is_sure(row)}
    helpful = sorted((each for each in gains if gains[each] > 0), key=lambda each: -gains[each])
    if not helpful:
        yield f"These runs do not show that any one channel adds to {what} on its own."
        return
    ranked, tie = helpful.copy(), ", in the order of their estimates"  # Older results lack pairs.
    if len(study.pairs):
        gaps = study.pairs[study.pairs["against"] == f"only_{ranked[0]}"].set_index("market")
        ranked[1:] = [each for each in ranked[1:] if not is_sure(gaps.loc[f"only_{each}"])]
        tie = ", which these runs cannot tell apart"
    sizes = {
        c: f"{points(gains[c])} points" if measure == SHARE else amount(gains[c], unit)
        for c in ranked
    }
    leaders = in_a_list([f"{CHANNELS[c].lower()} ({size})" for c, size in sizes.items()])
    tie *= len(ranked) > 1
    yield f"With one channel at a time, most is added to {what} over the years by {leaders}{tie}."
    rest = {each: study._row(f"without_{each}", measure) for each in helpful}
    if spare := [CHANNELS[c].lower() for c, row in rest.items() if not row["difference_high"] < 0]:
        yield f"On top of the other channels, there is no significant gain from {in_a_list(spare)}."


def _channel_table(study: Channels) -> Table:
    measure, rows = study._measure, []
    write, short = points if measure == SHARE else figure, partial(figure, digits=2)
    columns = {measure: write, "volume": short, "price": price, "default_risk": points}
    for channel, name in CHANNELS.items():
        alone, rest = study._rows(f"only_{channel}"), study._rows(f"without_{channel}")
        cells = [with_interval(alone.loc[outcome], each) for outcome, each in columns.items()]
        gap, low, high = -rest.loc[measure, FIGURES[3:]]
        last = dict(zip(FIGURES[3:], (gap, high, low), strict=True))
        cells.insert(1, with_interval(last, write))
        cells[-1] = cells[-1] if _sees_defaults(study, f"only_{channel}") else "none seen"
        is_used = any(
            t.loc[[*columns][:3], "difference"].abs().max() > 1e-10 for t in (alone, rest)
        )
        lacks_firms = channel == "swaps" and not list_firms(study.scenario).reinsurers
        idle = "no reinsurers" if lacks_firms else "no effect"
        rows.append([name, *(cells if is_used else [idle, "", "", "", ""])])
    title = OUTCOMES[measure].label + " (points)" * (measure == SHARE)
    return Table(["Channel", title, "Added last", "Volume", "Price", "A default (points)"], rows)


def _what_notes_rest_on(study: Channels) -> str:
    money = partial(amount, unit=study.scenario.unit)
    text = (
        f"The answer on notes rests on the spread that investors ask. At "
        f"{percent(study.scenario.investors.spread)}, notes alone would "
        f"{change(study._row('only_notes', 'volume'), 'buyouts', money)}."
    )
    if len(study.dear_notes):
        effect = change(study.dear_notes.set_index("outcome").loc["volume"], "buyouts", money)
        text += f" At the {KORTIS_SPREAD:.1%} of the one real note, Kortis, they would {effect}."
    if math.isfinite(study.break_even_spread):
        text += f" A new note pays for itself up to {study.break_even_spread:.1%}."
    what_if = " The investor is a what-if, with no limit to its capital: the scenario has none."
    return text + what_if * study.what_if


def _the_papers_notes(study: Channels) -> str:
    worth = study.paths.set_index(["market", "calendar_year"])["informed_net_worth"]
    if not (worth["none"] > 0).any():
        return "There is no informed insurer with net worth for notes to add to."
    worth = worth.where(worth > 0)
    gains = {name: (worth[kind] / worth["none"] - 1).max() for kind, name in PAPERS_NOTES.items()}
    listed = "; ".join(f"{name.lower()}, {gain:.2%}" for name, gain in gains.items())
    small = " That is small, since capital is scarce only in the first years." * bool(
        max(gains.values()) < 0.05
    )
    if max(gains, key=lambda name: gains[name]) != PAPERS_NOTES["tranche"]:
        small += (
            " The paper ranks the tranche first by its signalling surplus, which is not capital."
        )
    text = f"Notes add to the informed insurer's net worth at most: {listed}.{small}"
    for collateral, rows in study.note_map.groupby("collateral") if len(study.note_map) else ():
        best = rows.loc[rows["gain"].idxmax()]
        text += (
            f" With {COLLATERALS[str(collateral)]} as collateral, a tranche adds up to "
            f"{percent(best['gain'])} in {PERIODS} periods, at η = {best['eta']:g} and an opening "
            f"capital of {best['capital']:.2g}."
        )
    return text


def index_note_verdict(table: pd.DataFrame, unit: str) -> str:
    first, last = table.iloc[0], table.iloc[-1]
    text = (
        f"A hedge on the population removes {percent(first['risk_removed'])} of the risk in a book "
        f"of {amount(first['size'], unit)}, and {percent(last['risk_removed'])} in one of "
        f"{amount(last['size'], unit)}."
    )
    for issuer in ("informed", "uninformed"):
        wins = table[table["index_saving"] > table[f"{issuer}_saving"].clip(lower=0)]
        where = "at none of these sizes" if wins.empty else "at all of these sizes"
        if 0 < len(wins) < len(table):
            sizes = dict.fromkeys(amount(size, unit) for size in wins["size"].iloc[[0, -1]])
            where = f"on books of about {' to '.join(sizes)}"
        text += f" For an {issuer} insurer, an index note beats a tranche {where}."
    return text


def market_table(study: Channels) -> Table:
    shown = ["volume", "price", study._measure, "capital_raised", "other_capital_raised"]
    shown = [name for name in shown if name in study._rows("all").index]
    rows = []
    for market in study._outcomes["market"].unique():
        means, mark = study._rows(market)["mean"], ", counted" * is_counted(study._rows(market))
        cells = [writer(name)(means[name]) for name in shown]
        rows.append([market, *cells, percent(means["default_risk"]) + mark])
    return Table(["Market", *(OUTCOMES[name].label for name in [*shown, "default_risk"])], rows)
