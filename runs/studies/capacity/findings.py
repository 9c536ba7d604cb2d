"""What a study of capacity says, in plain sentences."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from abm.outcomes import OUTCOMES
from abm.scenario.firm_list import list_firms
from runs.analysis.headlines import Wording
from runs.analysis.statistics import is_counted
from runs.analysis.wording import (
    amount,
    change,
    figure,
    in_a_list,
    is_sure,
    percent,
    points,
    with_interval,
    writer,
)
from runs.analysis.years import leading_capacity
from runs.report.tables import Table, real_money
from runs.studies.capacity.markets import CHANNELS, KORTIS_SPREAD, PAPERS_NOTES
from runs.studies.capacity.results import RANKED_BY, Channels


def capacity_findings(study: Channels) -> Iterator[str | Table]:
    """Yield the answer in two sentences, a table of the channels, and what notes rest on."""
    yield from study._left_out()
    yield f"{_growth(study)} {_leaders(study)}"
    yield _channel_table(study)
    yield (
        f"The table has changes over all the years, in {real_money(study.scenario)}, with 95% "
        f"intervals. It rests most on how readily backers put up capital{_equity(study)}."
    )
    yield _the_papers_notes(study) if len(study.note_kinds) else _what_notes_rest_on(study)


def _growth(study: Channels) -> str:
    scenario = study.scenario
    money, words = partial(amount, unit=scenario.unit), Wording(scenario.unit, scenario.years)
    path, alone = (study._growth(market)["capacity"] for market in ("all", "none"))
    kind, prices = ("yearly", "money of the day") if study._has_yearly_capacity else ("spare", "")
    return (
        f"With every channel, {kind} capacity goes from {money(path.iloc[0])} in {path.index[0]} "
        f"to {money(path.iloc[-1])} in {path.index[-1]}, in {prices or real_money(scenario)}, "
        f"against {money(alone.iloc[-1])} on profits alone, and the channels would "
        f"{words.safety(study._rows('all'), study._rows('none'))}."
    )


def _equity(study: Channels) -> str:
    raised = study._rows("all")["mean"].reindex(["capital_raised", "other_capital_raised"])
    ours, theirs = (amount(each, study.scenario.unit) for each in raised)
    text = f": with every channel, insurers raise {ours} and reinsurers {theirs}"
    return text * bool(raised.notna().all())


def _leaders(study: Channels) -> str:
    """Name the channel that adds most business alone, and any that is not significantly behind."""
    rows = {each: study._row(f"only_{each}", RANKED_BY) for each in CHANNELS}
    gains = {each: row["difference"] for each, row in rows.items() if is_sure(row)}
    ranked = sorted((each for each in gains if gains[each] > 0), key=lambda each: -gains[each])
    if not ranked:
        return "These runs do not show that any one channel adds business on its own."
    tie = ", in the order of their estimates"  # An earlier release kept no paired differences.
    if len(study.pairs):
        gaps = study.pairs[study.pairs["against"] == f"only_{ranked[0]}"].set_index("market")
        ranked[1:] = [each for each in ranked[1:] if not is_sure(gaps.loc[f"only_{each}"])]
        tie = ", which these runs cannot tell apart"
    unit = study.scenario.unit
    leaders = in_a_list([f"{CHANNELS[c].lower()} ({amount(gains[c], unit)})" for c in ranked])
    tie *= len(ranked) > 1
    return f"Of the channels on their own, most business comes from {leaders}{tie}."


def _channel_table(study: Channels) -> Table:
    capacity = leading_capacity(study.channels)
    rows = []
    for channel, name in CHANNELS.items():
        alone, rest = study._rows(f"only_{channel}"), study._rows(f"without_{channel}")
        cells = [
            with_interval(row, partial(figure, digits=2))
            for row in (alone.loc["volume"], rest.loc["volume"], alone.loc[capacity])
        ] + [
            with_interval(alone.loc["default_risk"], points),
        ]
        is_used = any(
            each.loc[["volume", "price", capacity], "difference"].any() for each in (alone, rest)
        )
        lacks_firms = channel == "swaps" and not list_firms(study.scenario).reinsurers
        idle = "no reinsurers" if lacks_firms else "no effect"
        rows.append([name, *(cells if is_used else [idle, "", "", ""])])
    title = OUTCOMES[capacity].label
    header = ["Volume, alone", "Volume, if taken away", f"{title}, alone"]
    return Table(["Channel", *header, "Default, alone (points)"], rows)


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
    small = " That is small: capital is scarce only in the first years." * bool(
        max(gains.values()) < 0.05
    )
    if max(gains, key=lambda name: gains[name]) != PAPERS_NOTES["tranche"]:
        small += (
            " The paper ranks the tranche first by its signalling surplus, which is not capital."
        )
    return f"Notes add to the informed insurer's net worth at most: {listed}.{small}"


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
    shown = ["volume", "price", "yearly_capacity", "capital_raised", "other_capital_raised"]
    shown = [name for name in shown if name in study._rows("all").index]
    rows = []
    for market in study._outcomes["market"].unique():
        means, mark = study._rows(market)["mean"], ", counted" * is_counted(study._rows(market))
        cells = [writer(name)(means[name]) for name in shown]
        rows.append([market, *cells, percent(means["default_risk"]) + mark])
    return Table(["Market", *(OUTCOMES[name].label for name in [*shown, "default_risk"])], rows)
