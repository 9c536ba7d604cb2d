"""What a study of capacity says, in plain sentences."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from runs.analysis.headlines import Wording
from runs.analysis.statistics import is_counted
from runs.analysis.wording import amount, figure, is_sure, percent, price
from runs.report.tables import Table
from runs.studies.capacity.markets import CHANNELS, PAPERS_NOTES
from runs.studies.capacity.results import Channels

_REAL_NOTE = "The one real note that we found, Kortis of 2010, yielded 4.7% in all."
_WHAT_IF = (
    "The notes are a what-if: the scenario has no investors, so it was given one with no limit to "
    "its capital, who asks a spread of {:.1%}."
)
# A channel stands in for the others if it adds to them less than this share of its own effect.
_STANDS_IN = 0.5


def capacity_findings(study: Channels) -> Iterator[str]:
    yield from study._left_out()
    money = partial(amount, unit=study.scenario.unit)
    path = study.paths.set_index(["market", "calendar_year"])["capacity"]
    with_all = path["all"]
    yield (
        f"With every channel, capacity goes from {money(with_all.iloc[0])} in {with_all.index[0]} "
        f"to {money(with_all.iloc[-1])} in {with_all.index[-1]}. On profits alone it ends at "
        f"{money(path['none'].iloc[-1])}. {_effects(study, 'Having them all', 'all')}"
    )
    yield from (_one_channel(study, channel) for channel in CHANNELS)
    if len(study.note_kinds):
        yield _the_papers_notes(study)
    elif math.isfinite(study.break_even_spread):
        spread = study.break_even_spread
        yield f"A new note pays for itself up to a spread of {spread:.1%}. {_REAL_NOTE}"
    if study.what_if:
        yield _WHAT_IF.format(study.scenario.investors.spread)


def _words(study: Channels) -> Wording:
    return Wording(study.scenario.unit, study.scenario.years)


def _effects(study: Channels, subject: str, market: str) -> str:
    return _words(study).effects(subject, study._rows(market), study._rows("none"))


def _one_channel(study: Channels, channel: str) -> str:
    alone, left_out, name = f"only_{channel}", f"without_{channel}", CHANNELS[channel]
    volume, rest = study._row(alone, "volume"), study._row(left_out, "volume")
    moved = [
        study._row(market, outcome)["difference"]
        for market in (alone, left_out)
        for outcome in ("volume", "price", "capacity")
    ]
    if not any(moved):
        return f"{name}: no effect, since no firm makes use of that channel in this scenario."
    words, rows = _words(study), study._rows(left_out)
    safety = words.safety(rows, study._rows("all"), "that chance")
    text = (
        f"{_effects(study, f'{name}: on its own, this channel', alone)} Taking it from the others "
        f"would {words.business(rows)}."
    )
    if is_sure(volume) and max(-rest["difference_low"], 0) < _STANDS_IN * volume["difference"]:
        text += " So in volume it mostly stands in for them."
    elif is_sure(rest) and rest["difference"] < 0:
        text += " So they do not replace it."
    return f"{text} Taking it away would {safety}."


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
    shown: dict[str, Callable[[float], str]] = {
        "volume": figure,
        "price": price,
        "capacity": figure,
        "capital_raised": figure,
        "default_risk": percent,
    }
    rows = [
        [market, *(write(study._row(market, outcome)["mean"]) for outcome, write in shown.items())]
        for market in study._outcomes["market"].unique()
    ]
    for row in rows:
        row[-1] += ", counted" * is_counted(study._rows(row[0]))
    return Table(
        [
            "Market",
            "Volume",
            "Mean yearly price",
            "Capacity",
            "Equity raised",
            "Chance of a default",
        ],
        rows,
    )
