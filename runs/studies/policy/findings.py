"""What a study of η says, in plain sentences and tables."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from runs.analysis.headlines import STANDARD, Wording
from runs.analysis.wording import counted, figure, odds, percent, price
from runs.report.tables import GAINS, Table, sweep_table
from runs.studies.policy.results import ANSWERS, PolicyResults
from runs.studies.policy.settings import OWN_ON_FEW

LIMITS = (
    "Shareholders' cost of capital overstates society's, and firms here keep the same cover "
    "whatever η is. The chance of a default rests on the assumed tail of credit losses."
)
_TITLES = ("Safe enough", "Members lose least", "Greatest total", "Break-even cost")


def policy_findings(study: PolicyResults) -> Iterator[str]:
    words = Wording(study.scenario.unit, study.scenario.years)
    own, etas = study._rows(study.own_eta), list(study.policy["eta"].unique())
    yield from study._left_out()
    yield _safe_enough(study, words)
    yield _best(study, "eta_members", "Members lose least, through insurers and sponsors together,")
    cost = f"If each unit lost in a default costs society {study.default_cost:g}, the total gain"
    yield _best(study, "eta_total", f"{cost} is greatest")
    yield _break_even(study)
    yield f"At the scenario's own η, {study.own_eta:g}, {words.levels(own)}"
    pace, place = f" over {counted(study.phase_in, 'year')}", etas.index(study.own_eta)
    for eta in (eta for eta in etas[max(place - 1, 0) : place + 2] if eta != study.own_eta):
        verb, rows = "Lowering" if eta < study.own_eta else "Raising", study._rows(eta)
        subject = f"{verb} η to {eta:g}{pace * bool(study.phase_in)}"
        yield f"{words.effects(subject, rows, own)} {words.gains(rows)}"
    yield " ".join([*_what_it_rests_on(study), LIMITS])


def _safe_enough(study: PolicyResults, words: Wording) -> str:
    answer, goal = study._answer("eta_safe"), f"{100 * study.tolerance:g}%"
    text = f"No η that was tried keeps {words.failure} under {goal}."
    if math.isfinite(answer["value"]):
        text = f"The lowest η that keeps {words.failure} under {goal} is {answer['value']:g}."
    if math.isfinite(answer["low"]) and answer["low"] != answer["high"]:
        top = f"{answer['high']:g}" if math.isfinite(answer["high"]) else "above all those tried"
        text += f" Within sampling error, it could be from {answer['low']:g} to {top}."
    elif math.isfinite(answer["value"]):
        text += " Sampling error does not change that."
    text, yearly = text + _edge(study, answer), study._by_eta("yearly_default_risk")
    meets = yearly.index[(yearly["high"] <= STANDARD)[::-1].cummin()[::-1]]
    standard = f"the standard of {odds(STANDARD)} a year"
    if len(meets):
        return f"{text} From {meets[0]:g} up, a given insurer surely meets {standard}."
    if yearly["high"].any():
        return f"{text} At no η is a given insurer sure to meet {standard}."
    return text


def _best(study: PolicyResults, name: str, claim: str) -> str:
    answer = study._answer(name)
    if answer["low"] == answer["high"]:
        return f"{claim} at η = {answer['value']:g}, beyond sampling error.{_edge(study, answer)}"
    reaches = {answer["low"], answer["high"]} & set(study.policy["eta"].agg(["min", "max"]))
    return (
        f"{claim} somewhere from η = {answer['low']:g} to {answer['high']:g}. These runs cannot "
        f"tell those apart.{' That range reaches the edge of the grid.' * bool(reaches)}"
    )


def _edge(study: PolicyResults, answer: pd.Series) -> str:
    side = "lower" if answer["value"] == study.policy["eta"].min() else "higher"
    return f" That is the edge of the grid, so try {side} values too." * bool(answer["at_edge"])


def _break_even(study: PolicyResults) -> str:
    answer, own = study._answer("break_even_cost"), f"{study.own_eta:g}"
    if math.isnan(cost := answer["value"]):
        if study.policy["eta"].min() == study.own_eta:
            return f"There is no break-even cost, since no η below {own} was tried."
        return "There is no break-even cost, since in these runs a lower η adds next to no loss."
    top = figure(answer["high"], 2) if math.isfinite(answer["high"]) else "no limit"
    text = (
        f"For {own} to beat every lower η, each unit lost in a default must cost society at least "
        f"{figure(cost, 2)} (95% interval {figure(answer['low'], 2)} to {top})."
    )
    total, loss = (study._by_eta(name)["difference"] for name in ("total_gain", "default_loss"))
    at_that_cost = (total - (cost - study.default_cost) * loss)[total.index > study.own_eta]
    if (at_that_cost > 0).any():
        text += " At that cost a higher η may be better still."
    return text


def _what_it_rests_on(study: PolicyResults) -> Iterator[str]:
    cases = study.answers.set_index(["case", "answer"])
    names = list(study.answers["case"].unique()[1:])
    halves = [name for name in names if name.partition(" ")[0] in study.calibrated]
    if tails := [name for name in names if name not in halves]:
        runs = counted(int(cases.loc[OWN_ON_FEW, "runs"].iloc[0]), "run")
        etas, costs = (
            [_cell(cases.loc[name, answer]) for name in tails]
            for answer in ("eta_safe", "break_even_cost")
        )
        moves = [
            f"with {name.lower()}, {eta} and {its_cost}"
            for name, eta, its_cost in zip(tails[:-1], etas, costs, strict=False)
        ]
        yield (
            f"What of the credit tail? On the first {runs}, the safe η is {etas[-1]} and the "
            f"break-even cost {costs[-1]}; {'; '.join(moves)}."
        )
    if halves:
        spans = cases.loc[halves, "value"].fillna(math.inf).groupby("answer").agg(["min", "max"])
        safe, members, total = (_span(*spans.loc[answer]) for answer in ANSWERS[:3])
        yield (
            "The ranges cover doubt about the calibrated parameters. With any one of those in its "
            f"lower or upper half, the three estimates are {safe}; {members}; and {total}."
        )
    elif not study.calibrated:
        yield "Parameters are taken as known: --calibration adds the doubt about them."


def _span(low: float, high: float) -> str:
    if not math.isfinite(high):
        return f"{low:g} or more" if math.isfinite(low) else "none"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _cell(answer: pd.Series) -> str:
    """Write an answer for a table. An η is given only as closely as its range bears out."""
    if answer.name[1] != "break_even_cost":
        at_edge = bool(answer["at_edge"] and answer["low"] == answer["high"])
        return _span(answer["low"], answer["high"]) + " (edge)" * at_edge
    if math.isnan(answer["value"]):
        return "none"
    value, low, high = (figure(answer[column], 2) for column in ("value", "low", "high"))
    return f"{value} ({low} to {high.replace('n/a', 'no limit')})"


def answer_table(study: PolicyResults) -> Table:
    cases = study.answers.set_index(["case", "answer"])
    rows = [
        [case, f"{runs:,}", *(_cell(cases.loc[case, answer]) for answer in ANSWERS)]
        for case, runs in study.answers.groupby("case", sort=False)["runs"].first().items()
    ]
    return Table(["Case", "Runs", *_TITLES], rows)


def level_table(study: PolicyResults) -> Table:
    shown = {
        "volume": ("Volume", figure),
        "price": ("Mean yearly price", price),
        "default_risk": (f"A default in {counted(study.scenario.years, 'year')}", percent),
    }
    header, rows = _table(study, shown=shown)
    yearly = study._by_eta("yearly_default_risk")["mean"]
    rows = [[*row, odds(chance)] for row, chance in zip(rows, yearly, strict=True)]
    return Table([*header, "A given insurer, each year"], rows)


def gain_table(study: PolicyResults) -> Table:
    return _table(study, shown=GAINS, paired=True)


def _table(study: PolicyResults, **options: Any) -> Table:
    etas = study.policy["eta"].unique().tolist()
    summary = study.policy.assign(setting=study.policy["eta"].map(etas.index))
    return sweep_table(summary, [{"η": eta} for eta in etas], etas.index(study.own_eta), **options)
