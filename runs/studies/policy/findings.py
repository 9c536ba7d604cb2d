"""What a study of η says, in plain sentences and tables."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from abm.outcomes import about
from runs.analysis.headlines import STANDARD, Wording
from runs.analysis.wording import amount, change, counted, figure, odds, with_interval
from runs.report.tables import GAINS, Table, real_money, sweep_table
from runs.studies.policy.reform_findings import reform_findings
from runs.studies.policy.results import ANSWERS, TAIL_CASES, PolicyResults

_TITLES = ("Safe enough", "Members lose least", "Greatest gain", "Break-even cost")
_MOST_RUNS = 1000


def policy_findings(study: PolicyResults) -> Iterator[str | Table]:
    """Yield the answer on any reforms, and then that on η with its table and what it rests on."""
    words = Wording(study.scenario.unit, study.scenario.years)
    yield from study._left_out()
    yield from reform_findings(study, words)
    yield f"{_nearest_cut(study, words)} {_break_even(study)}"
    yield level_table(study)
    yield (
        f"Gains are present values against η = {study.own_eta:g}, in {real_money(study.scenario)}, "
        f"with 95% intervals. Each unit lost in a default counts as {study.default_cost:g}."
    )
    yield " ".join(
        [
            _safe_enough(study, words),
            _best(study, "eta_members", "Members lose least"),
            _best(study, "eta_total", f"The {study._gain.replace('_', ' ')} is greatest"),
        ]
    )
    yield " ".join(_what_it_rests_on(study))


def _nearest_cut(study: PolicyResults, words: Wording) -> str:
    """Say what the next lower η would do or, if there is none, the next higher."""
    etas, own = study.policy["eta"], study.own_eta
    verb, eta = ("Lowering", etas[etas < own].max())
    if math.isnan(eta):
        verb, eta = "Raising", etas[etas > own].min()
    rows, what = study._rows(eta), f"the {study._gain.replace('_', ' ')}"
    gain = change(rows.loc[study._gain], what, partial(amount, unit=study.scenario.unit))
    pace = f" over {counted(study.phase_in, 'year')}" * bool(study.phase_in)
    safety = words.safety(rows, study._rows(own))
    return f"{verb} η from {own:g} to {eta:g}{pace} would {gain}, and {safety}."


def _safe_enough(study: PolicyResults, words: Wording) -> str:
    answer, goal = study._answer("eta_safe"), f"{100 * study.tolerance:g}%"
    text = f"No η that was tried keeps {words.failure} under {goal}."
    if math.isfinite(answer["value"]):
        text = f"The lowest η that keeps {words.failure} under {goal} is {answer['value']:g}."
    if math.isfinite(answer["low"]) and answer["low"] != answer["high"]:
        top = f"{answer['high']:g}" if math.isfinite(answer["high"]) else "above all those tried"
        text += f" Within sampling error, it could be from {answer['low']:g} to {top}"
        text += f"{_to_settle(answer)}."
    yearly = study._by_eta("yearly_default_risk")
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
        edge = ", the edge of the grid" * bool(answer["at_edge"])
        return f"{claim} at η = {answer['value']:g}{edge}."
    return (
        f"{claim} somewhere from η = {answer['low']:g} to {answer['high']:g}{_to_settle(answer)}."
    )


def _to_settle(answer: pd.Series) -> str:
    if math.isnan(runs := answer.get("runs_to_settle", math.nan)):
        return ""
    if runs > _MOST_RUNS:
        return f", and even {_MOST_RUNS:,} runs might not settle that"
    return f", which about {10 * math.ceil(runs / 10):,} runs should settle"


def _break_even(study: PolicyResults) -> str:
    answer, own = study._answer("break_even_cost"), f"{study.own_eta:g}"
    if math.isnan(cost := answer["value"]):
        if study.policy["eta"].min() == study.own_eta:
            return f"There is no break-even cost, since no η below {own} was tried."
        return "There is no break-even cost, since in these runs a lower η adds next to no loss."
    if answer["high"] == 0:
        return f"Even if a default costs society nothing, no η below {own} gains."
    rate = study.social_cost
    top = figure(answer["high"], 2) if math.isfinite(answer["high"]) else "no limit"
    text = (
        f"For {own} to beat every lower η, each unit lost in a default must cost society at least "
        f"{figure(cost, 2)} (95% interval {figure(answer['low'], 2)} to {top}), if capital "
        f"costs it {'what it costs shareholders' if rate is None else f'{100 * rate:g}% a year'}."
    )
    total, loss = (study._by_eta(name)["difference"] for name in (study._gain, "default_loss"))
    at_that_cost = (total - (cost - study.default_cost) * loss)[total.index > study.own_eta]
    if (at_that_cost > 0).any():
        text += " At that cost a higher η may be better still."
    return text


def _what_it_rests_on(study: PolicyResults) -> Iterator[str]:
    cases = study.answers.set_index(["case", "answer"])
    names = list(study.answers["case"].unique()[1:])
    halves = [name for name in names if name.partition(" ")[0] in study.calibrated]
    costs = [
        f"{_cell(cases.loc[name, 'break_even_cost'])} with {name[0].lower()}{name[1:]}"
        for name in names
        if name in TAIL_CASES or name.startswith("Capital at")
    ]
    if costs and math.isfinite(study.break_even_cost):
        yield (
            "The answer rests most on two assumptions, the tail of credit losses and the cost of "
            f"capital. The break-even cost is {'; '.join(costs)}."
        )
    yield "Firms here keep the same cover whatever η is."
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
    header, rows = _table(study, shown=["volume", "price", "default_risk"])
    header[-1] = f"A default in {counted(study.scenario.years, 'year')}"
    gains = [study._gain] + ["gain_in_force"] * (study.social_cost is not None)
    for row, eta in zip(rows, study.policy["eta"].unique(), strict=True):
        changes = study._rows(eta).loc[gains].iterrows()
        cells = [with_interval(each, partial(figure, digits=2)) for _, each in changes]
        row += [cell * bool(eta != study.own_eta) for cell in cells]
    return Table([*header, *(about(name).label for name in gains)], rows)


def gain_table(study: PolicyResults) -> Table:
    return _table(study, shown=GAINS, paired=True)


def _table(study: PolicyResults, **options: Any) -> Table:
    etas = study.policy["eta"].unique().tolist()
    summary = study.policy.assign(setting=study.policy["eta"].map(etas.index))
    return sweep_table(summary, [{"η": eta} for eta in etas], etas.index(study.own_eta), **options)
