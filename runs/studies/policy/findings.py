"""What a study of η says, in plain sentences and tables."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from abm.outcomes import about
from runs.analysis.headlines import Wording, who_loses
from runs.analysis.wording import amount, change, counted, figure, with_interval
from runs.report.tables import GAINS, Table, real_money, sweep_table
from runs.studies.policy.reform_findings import reform_findings
from runs.studies.policy.results import ANSWERS, TAIL_CASES, PolicyResults
from runs.studies.policy.settings import nearest_change

_TITLES = ("Safe enough", "Members lose least", "Greatest gain", "Break-even cost")
_RESPONSES = {0.1: "if they offset most of it, as banks do", 1.0: "if they keep their cover"}


def policy_findings(study: PolicyResults) -> Iterator[str | Table]:
    """Yield the answer on any reforms, and then that on η with its table and what it rests on."""
    words = Wording(study.scenario.unit, study.scenario.years)
    yield from study._left_out()
    yield from reform_findings(study, words)
    eta = nearest_change(study.policy["eta"].tolist(), study.own_eta)
    verb = "Lowering" if eta < study.own_eta else "Raising"
    pace = f" over {counted(study.phase_in, 'year')}" * bool(study.phase_in)
    safety = words.safety(study._rows(eta), study._rows(study.own_eta))
    yield f"{verb} η from {study.own_eta:g} to {eta:g}{pace} would {safety}. {_break_even(study)}"
    yield level_table(study)
    yield (
        f"Gains are present values against η = {study.own_eta:g}, in {real_money(study.scenario)}, "
        f"with 95% intervals. Each unit lost in a default counts as {study.default_cost:g}. "
        + who_loses(study.scenario)
    )
    header, (as_given, *_) = answer_table(study)
    yield Table(["η by three tests", *header[2:-1]], [["95% range", *as_given[2:-1]]])
    yield " ".join(_the_gain(study, eta))
    yield " ".join(_what_it_rests_on(study))


def _the_gain(study: PolicyResults, eta: float) -> Iterator[str]:
    """Give the gain from moving to `eta`, and its range over firms' responses."""
    money, what = partial(amount, unit=study.scenario.unit), f"the {study._gain.replace('_', ' ')}"
    yield f"Moving to {eta:g} would {change(study._rows(eta).loc[study._gain], what, money)}."
    if not len(study.responses):
        yield "Firms here keep the same cover whatever η is."
        return
    rows = study.responses[study.responses["outcome"] == study._gain].set_index("pass_through")
    gains = [f"{with_interval(row, money)} {_RESPONSES[p]}" for p, row in rows.iterrows()]
    yield (
        f"That rests most on how far firms offset the change by moving their target cover "
        f"(insurers.pass_through = {study.scenario.insurers.pass_through:g}), which nobody has "
        f"measured for insurers. The gain is {', and '.join(gains)}."
    )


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
            "The break-even cost rests on the tail of credit losses and on the cost of capital. "
            f"It is {'; '.join(costs)}."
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
